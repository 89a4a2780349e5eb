package provider

import (
	"cmp"
	"slices"

	"myelin/internal/synapse"
)

// apiReply is a reply of X API v2. Users, media and quoted tweets come beside the tweets, to be joined by id.
type apiReply struct {
	Data     []apiTweet
	Includes struct {
		Users  []apiUser
		Tweets []apiTweet
		Media  []struct {
			Key       string `json:"media_key"`
			Type, URL string
			Preview   string `json:"preview_image_url"`
		}
	}
	Meta struct {
		NextToken string `json:"next_token"`
	}
}

type apiTweet struct {
	ID, Text       string
	Lang           *string
	AuthorID       string                      `json:"author_id"`
	CreatedAt      string                      `json:"created_at"`
	ConversationID *string                     `json:"conversation_id"`
	Note           struct{ Text string }       `json:"note_tweet"` // the whole of a long post
	References     []struct{ Type, ID string } `json:"referenced_tweets"`
	Attachments    struct {
		MediaKeys []string `json:"media_keys"`
	}
	Metrics struct {
		Replies   int64  `json:"reply_count"`
		Retweets  int64  `json:"retweet_count"`
		Likes     int64  `json:"like_count"`
		Quotes    int64  `json:"quote_count"`
		Bookmarks int64  `json:"bookmark_count"`
		Views     *int64 `json:"impression_count"`
	} `json:"public_metrics"`
}

type apiUser struct {
	ID, Username      string
	Name, Description *string
	Location          string
	Verified          bool
	VerifiedType      string  `json:"verified_type"`
	CreatedAt         string  `json:"created_at"`
	PinnedTweetID     string  `json:"pinned_tweet_id"`
	Image             *string `json:"profile_image_url"`
	Banner            *string `json:"profile_banner_url"`
	Metrics           struct {
		Followers *int64 `json:"followers_count"`
		Tweets    *int64 `json:"tweet_count"`
		Listed    *int64 `json:"listed_count"`
		Likes     *int64 `json:"like_count"`
		Media     *int64 `json:"media_count"`
	} `json:"public_metrics"`
}

func (r *apiReply) tweets() []synapse.Tweet {
	var tweets []synapse.Tweet
	for _, post := range r.Data[:min(len(r.Data), maxPageTweets)] {
		t := r.tweet(post)
		quoted := slices.IndexFunc(r.Includes.Tweets, func(q apiTweet) bool { return q.ID == valueOf(t.QuotedStatusID) })
		if quoted >= 0 {
			setQuote(&t, r.tweet(r.Includes.Tweets[quoted]))
		}
		if complete(&t) == nil {
			tweets = append(tweets, t)
		}
	}
	return tweets
}

// tweet leaves entities null: the API gives them in another shape, from which X's own cannot be rebuilt.
func (r *apiReply) tweet(post apiTweet) synapse.Tweet {
	m := post.Metrics
	t := synapse.Tweet{
		ID: post.ID, Text: cmp.Or(post.Note.Text, post.Text), CreatedAt: post.CreatedAt, Lang: post.Lang,
		ReplyCount: m.Replies, RetweetCount: m.Retweets, LikeCount: m.Likes, QuoteCount: m.Quotes,
		BookmarkCount: m.Bookmarks, ViewCount: m.Views,
		ConversationID: post.ConversationID, IsQuoteTweet: new(false), IsRetweet: new(false),
	}
	for _, reference := range post.References {
		switch reference.Type {
		case "quoted":
			t.IsQuoteTweet, t.QuotedStatusID = new(true), &reference.ID
		case "retweeted":
			t.IsRetweet = new(true)
		case "replied_to":
			t.InReplyToStatusID = &reference.ID
		}
	}
	for _, key := range post.Attachments.MediaKeys {
		for _, media := range r.Includes.Media {
			if media.Key == key {
				t.Media = append(t.Media, synapse.Media{MediaURL: cmp.Or(media.URL, media.Preview), Type: media.Type})
			}
		}
	}
	if at := slices.IndexFunc(r.Includes.Users, func(u apiUser) bool { return u.ID == post.AuthorID }); at >= 0 {
		t.User = r.Includes.Users[at].user()
	}
	return t
}

func (u apiUser) user() *synapse.User {
	isBlue := u.VerifiedType == "blue"
	user := &synapse.User{
		ID: u.ID, Username: u.Username, URL: new("https://x.com/" + u.Username), Name: u.Name,
		Description: u.Description, Location: &u.Location, Verified: new(u.Verified && !isBlue), IsBlueVerified: &isBlue,
		ProfileImageURL: u.Image, ProfileBannerURL: u.Banner, PinnedTweetIDs: []string{},
		FollowersCount: u.Metrics.Followers, StatusesCount: u.Metrics.Tweets, ListedCount: u.Metrics.Listed,
		FavouritesCount: u.Metrics.Likes, MediaCount: u.Metrics.Media,
	}
	if created, ok := synapse.ParseDate(u.CreatedAt); ok {
		user.CreatedAt = new(created.Format(synapse.XTimeLayout))
	}
	if u.PinnedTweetID != "" {
		user.PinnedTweetIDs = []string{u.PinnedTweetID}
	}
	return user
}
