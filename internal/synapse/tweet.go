package synapse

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
	Professional     *struct{}     `json:"professional"` // always null in validators' copies
}

// Entities are the marked spans of a tweet's text.
type Entities struct {
	Hashtags     []Tag         `json:"hashtags"`
	Media        []MediaEntity `json:"media"`
	Symbols      []Tag         `json:"symbols"`
	Timestamps   []Tag         `json:"timestamps"`
	URLs         []URLEntity   `json:"urls"`
	UserMentions []Mention     `json:"user_mentions"`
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

// MediaEntity is X's own record of a picture or video.
type MediaEntity struct {
	ExpandedURL   string `json:"expanded_url"`
	MediaURLHTTPS string `json:"media_url_https"`
	Type          string `json:"type"`
}
