package synapse

import "encoding/json"

// Tweet is a post in the subnet's schema. Validators tell null from "" and false, hence the pointers.
type Tweet struct {
	User                *User             `json:"user"`
	ID                  string            `json:"id"`
	Text                string            `json:"text"`
	ReplyCount          int64             `json:"reply_count"`
	ViewCount           *int64            `json:"view_count"`
	RetweetCount        int64             `json:"retweet_count"`
	LikeCount           int64             `json:"like_count"`
	QuoteCount          int64             `json:"quote_count"`
	BookmarkCount       int64             `json:"bookmark_count"`
	URL                 string            `json:"url"`
	CreatedAt           string            `json:"created_at"`
	Media               []Media           `json:"media"`
	IsQuoteTweet        *bool             `json:"is_quote_tweet"`
	IsRetweet           *bool             `json:"is_retweet"`
	Lang                *string           `json:"lang"`
	ConversationID      *string           `json:"conversation_id"`
	InReplyToScreenName *string           `json:"in_reply_to_screen_name"`
	InReplyToStatusID   *string           `json:"in_reply_to_status_id"`
	InReplyToUserID     *string           `json:"in_reply_to_user_id"`
	QuotedStatusID      *string           `json:"quoted_status_id"`
	Quote               *Tweet            `json:"quote"`
	Replies             []Tweet           `json:"replies"`
	DisplayTextRange    []int             `json:"display_text_range"`
	Entities            *Entities         `json:"entities"`
	ExtendedEntities    *ExtendedEntities `json:"extended_entities"`
}

// Media is a picture or video of a tweet.
type Media struct {
	MediaURL string `json:"media_url"`
	Type     string `json:"type"`
}

// User is a tweet's author.
type User struct {
	ID               string        `json:"id"`
	URL              *string       `json:"url"`
	Name             *string       `json:"name"`
	Username         string        `json:"username"`
	CreatedAt        *string       `json:"created_at"`
	Description      *string       `json:"description"`
	FavouritesCount  *int64        `json:"favourites_count"`
	FollowersCount   *int64        `json:"followers_count"`
	FollowingsCount  *int64        `json:"followings_count"`
	ListedCount      *int64        `json:"listed_count"`
	MediaCount       *int64        `json:"media_count"`
	ProfileImageURL  *string       `json:"profile_image_url"`
	ProfileBannerURL *string       `json:"profile_banner_url"`
	StatusesCount    *int64        `json:"statuses_count"`
	Verified         *bool         `json:"verified"`
	IsBlueVerified   *bool         `json:"is_blue_verified"`
	Entities         *UserEntities `json:"entities"`
	CanDM            *bool         `json:"can_dm"`
	CanMediaTag      *bool         `json:"can_media_tag"`
	Location         *string       `json:"location"`
	PinnedTweetIDs   []string      `json:"pinned_tweet_ids"`
	Professional     *Profession   `json:"professional"` // always null in validators' copies
}

// Profession marks a business or creator account.
type Profession struct {
	Type string `json:"professional_type"`
}

// Entities are the marked spans of a tweet's text.
type Entities struct {
	Hashtags     []Tag             `json:"hashtags"`
	Media        []MediaEntity     `json:"media"`
	Symbols      []Tag             `json:"symbols"`
	Timestamps   []json.RawMessage `json:"timestamps"` // the schema allows any value
	URLs         []URLEntity       `json:"urls"`
	UserMentions []Mention         `json:"user_mentions"`
}

// ExtendedEntities lists every picture and video of a tweet.
type ExtendedEntities struct {
	Media []MediaEntity `json:"media"`
}

// UserEntities are the links in a profile.
type UserEntities struct {
	Description *URLList `json:"description"`
	URL         *URLList `json:"url"`
}

// URLList is the links of one profile field.
type URLList struct {
	URLs []URLEntity `json:"urls"`
}

// Tag is a hashtag or a cashtag.
type Tag struct {
	Text    string `json:"text"`
	Indices []int  `json:"indices"`
}

// URLEntity is a link in a text.
type URLEntity struct {
	URL         string `json:"url"`
	DisplayURL  string `json:"display_url"`
	ExpandedURL string `json:"expanded_url"`
	Indices     []int  `json:"indices"`
}

// Mention is an @name in a text.
type Mention struct {
	IDStr      string `json:"id_str"`
	Name       string `json:"name"`
	ScreenName string `json:"screen_name"`
	Indices    []int  `json:"indices"`
}

// MediaEntity is X's own record of a picture or video. Here and below, the schema reads a missing key as null or [].
type MediaEntity struct {
	DisplayURL     string                `json:"display_url,omitempty"`
	ExpandedURL    string                `json:"expanded_url,omitempty"`
	IDStr          string                `json:"id_str,omitempty"`
	Indices        []int                 `json:"indices,omitzero"`
	MediaKey       string                `json:"media_key,omitempty"`
	MediaURLHTTPS  string                `json:"media_url_https,omitempty"`
	Type           string                `json:"type,omitempty"`
	URL            string                `json:"url,omitempty"`
	AdditionalInfo *MediaInfo            `json:"additional_media_info,omitempty"`
	Availability   *MediaStatus          `json:"ext_media_availability,omitempty"`
	Features       map[string]MediaFaces `json:"features,omitzero"` // by size
	Sizes          map[string]MediaSize  `json:"sizes,omitzero"`    // large, medium, small, thumb
	OriginalInfo   *OriginalInfo         `json:"original_info,omitempty"`
	Download       *MediaDownload        `json:"allow_download_status,omitempty"`
	VideoInfo      *VideoInfo            `json:"video_info,omitempty"`
	Results        *MediaResults         `json:"media_results,omitempty"`
}

// MediaInfo says where a video came from.
type MediaInfo struct {
	Monetizable *bool                      `json:"monetizable,omitempty"`
	SourceUser  map[string]json.RawMessage `json:"source_user,omitzero"` // the schema allows any object
}

// MediaStatus says whether a picture or video can still be seen.
type MediaStatus struct {
	Status string `json:"status,omitempty"`
}

// MediaFaces lists the faces found in a picture.
type MediaFaces struct {
	Faces []Rect `json:"faces,omitzero"`
}

// Rect is a part of a picture, in pixels.
type Rect struct {
	X int `json:"x"`
	Y int `json:"y"`
	W int `json:"w"`
	H int `json:"h"`
}

// MediaSize is one size in which a picture is served.
type MediaSize struct {
	W      int    `json:"w"`
	H      int    `json:"h"`
	Resize string `json:"resize,omitempty"`
}

// OriginalInfo describes a picture as it was uploaded.
type OriginalInfo struct {
	Height     int    `json:"height"`
	Width      int    `json:"width"`
	FocusRects []Rect `json:"focus_rects,omitzero"`
}

// MediaDownload says whether a video may be saved.
type MediaDownload struct {
	Allow *bool `json:"allow_download,omitempty"`
}

// VideoInfo describes a video.
type VideoInfo struct {
	DurationMillis *int64         `json:"duration_millis,omitempty"`
	AspectRatio    []int          `json:"aspect_ratio,omitzero"`
	Variants       []VideoVariant `json:"variants,omitzero"`
}

// VideoVariant is one encoding of a video.
type VideoVariant struct {
	ContentType string `json:"content_type"`
	URL         string `json:"url"`
	Bitrate     *int64 `json:"bitrate,omitempty"`
}

// MediaResults repeats the media key.
type MediaResults struct {
	Result *struct {
		MediaKey string `json:"media_key"`
	} `json:"result,omitempty"`
}

// FillLists turns nil into an empty list wherever the schema refuses null or validators' copies hold [].
func (t *Tweet) FillLists() {
	fill(&t.Media)
	if e := t.Entities; e != nil {
		fillTags(&e.Hashtags)
		fillTags(&e.Symbols)
		fillURLs(&e.URLs)
		fill(&e.Media)
		fill(&e.Timestamps)
		fill(&e.UserMentions)
		for i := range e.UserMentions {
			fill(&e.UserMentions[i].Indices)
		}
	}
	if t.ExtendedEntities != nil {
		fill(&t.ExtendedEntities.Media)
	}
	if t.User != nil && t.User.Entities != nil {
		for _, list := range []*URLList{t.User.Entities.Description, t.User.Entities.URL} {
			if list != nil {
				fillURLs(&list.URLs)
			}
		}
	}
	if t.Quote != nil {
		t.Quote.FillLists()
	}
	for i := range t.Replies {
		t.Replies[i].FillLists()
	}
}

func fillTags(tags *[]Tag) {
	fill(tags)
	for i := range *tags {
		fill(&(*tags)[i].Indices)
	}
}

func fillURLs(urls *[]URLEntity) {
	fill(urls)
	for i := range *urls {
		fill(&(*urls)[i].Indices)
	}
}

func fill[T any](list *[]T) {
	if *list == nil {
		*list = []T{}
	}
}
