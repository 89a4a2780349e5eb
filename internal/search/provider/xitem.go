package provider

import (
	"cmp"
	"encoding/json"
	"errors"
	"fmt"

	"github.com/tidwall/gjson"

	"myelin/internal/synapse"
)

const maxPageTweets = 1000

// item is a tweet as twitterapi.io and the Apify actors give it.
type item struct {
	ID               string                    `json:"id"`
	Type             string                    `json:"type"`
	NoResults        bool                      `json:"noResults"`
	URL              string                    `json:"url"`
	Text             string                    `json:"text"`
	CreatedAt        string                    `json:"createdAt"`
	Lang             *string                   `json:"lang"`
	ReplyCount       int64                     `json:"replyCount"`
	RetweetCount     int64                     `json:"retweetCount"`
	LikeCount        int64                     `json:"likeCount"`
	QuoteCount       int64                     `json:"quoteCount"`
	BookmarkCount    int64                     `json:"bookmarkCount"`
	ViewCount        *int64                    `json:"viewCount"`
	IsQuote          *bool                     `json:"isQuote"`
	IsRetweet        *bool                     `json:"isRetweet"`
	ConversationID   *string                   `json:"conversationId"`
	InReplyToID      *string                   `json:"inReplyToId"`
	Author           author                    `json:"author"`
	Entities         *synapse.Entities         `json:"entities"`
	ExtendedEntities *synapse.ExtendedEntities `json:"extendedEntities"`
	QuotedTweet      *item                     `json:"quoted_tweet"`
	Quote            *item                     `json:"quote"` // apidojo's names
	QuoteID          string                    `json:"quoteId"`
}

type author struct {
	ID              string                `json:"id"`
	UserName        string                `json:"userName"`
	URL             *string               `json:"url"`
	Name            *string               `json:"name"`
	Description     *string               `json:"description"`
	Location        *string               `json:"location"`
	CreatedAt       *string               `json:"createdAt"`
	IsVerified      *bool                 `json:"isVerified"`
	IsBlueVerified  *bool                 `json:"isBlueVerified"`
	Followers       *int64                `json:"followers"`
	FavouritesCount *int64                `json:"favouritesCount"`
	ListedCount     *int64                `json:"listedCount"`
	MediaCount      *int64                `json:"mediaCount"`
	StatusesCount   *int64                `json:"statusesCount"`
	ProfilePicture  *string               `json:"profilePicture"`
	CoverPicture    string                `json:"coverPicture"`
	CanDM           *bool                 `json:"canDm"`
	CanMediaTag     *bool                 `json:"canMediaTag"`
	PinnedTweetIDs  []string              `json:"pinnedTweetIds"`
	Entities        *synapse.UserEntities `json:"entities"`
}

// readItems reads a list of items, and skips the fillers and whatever cannot be made a valid tweet.
func readItems(items gjson.Result) []synapse.Tweet {
	var tweets []synapse.Tweet
	items.ForEach(func(_, raw gjson.Result) bool {
		var it item
		if decodeLeniently(raw.Raw, &it) == nil && !it.isFiller() && it.URL != "" {
			if tweet := it.tweet(); complete(&tweet) == nil {
				tweets = append(tweets, tweet)
			}
		}
		return len(tweets) < maxPageTweets
	})
	return tweets
}

func (it *item) isFiller() bool { return it.NoResults || it.Type == "mock_tweet" }

// decodeLeniently leaves a field of the wrong type at zero.
func decodeLeniently[T any](text string, value *T) error {
	err := json.Unmarshal([]byte(text), value)
	if _, wrongType := errors.AsType[*json.UnmarshalTypeError](err); wrongType {
		return nil
	}
	return err
}

// tweet maps an item as validators map their own copy: they compare the two field by field, nulls included.
func (it *item) tweet() synapse.Tweet {
	a := it.Author
	t := synapse.Tweet{
		ID: it.ID, URL: it.URL, Text: it.Text, CreatedAt: it.CreatedAt, Lang: it.Lang,
		ReplyCount: it.ReplyCount, RetweetCount: it.RetweetCount, LikeCount: it.LikeCount,
		QuoteCount: it.QuoteCount, BookmarkCount: it.BookmarkCount, ViewCount: it.ViewCount,
		IsQuoteTweet: it.IsQuote, IsRetweet: it.IsRetweet,
		ConversationID: it.ConversationID, InReplyToStatusID: it.InReplyToID, QuotedStatusID: nilIfEmpty(it.QuoteID),
		Entities: it.Entities, ExtendedEntities: it.ExtendedEntities,
		User: &synapse.User{
			ID: a.ID, Username: a.UserName, URL: a.URL, Name: a.Name, Description: a.Description, Location: a.Location,
			CreatedAt: a.CreatedAt, Verified: a.IsVerified, IsBlueVerified: a.IsBlueVerified,
			FollowersCount: a.Followers, FavouritesCount: a.FavouritesCount, ListedCount: a.ListedCount,
			MediaCount: a.MediaCount, StatusesCount: a.StatusesCount,
			ProfileImageURL: a.ProfilePicture, ProfileBannerURL: nilIfEmpty(a.CoverPicture),
			CanDM: a.CanDM, CanMediaTag: a.CanMediaTag, PinnedTweetIDs: a.PinnedTweetIDs, Entities: a.Entities,
		},
	}
	for _, media := range valueOf(it.ExtendedEntities).Media {
		t.Media = append(t.Media, synapse.Media{MediaURL: media.MediaURLHTTPS, Type: media.Type})
	}
	if quoted := cmp.Or(it.QuotedTweet, it.Quote); quoted != nil && quoted.ID != "" {
		setQuote(&t, quoted.tweet())
	}
	return t
}

// setQuote makes quoted the tweet's quote, which in validators' copies has no user.
func setQuote(t *synapse.Tweet, quoted synapse.Tweet) {
	quoted.URL = cmp.Or(quoted.URL, statusURL(&quoted))
	quoted.User = nil
	t.Quote, t.QuotedStatusID = &quoted, &quoted.ID
}

// complete makes a tweet fit the subnet's schema, or says what it lacks. A quote that cannot fit is dropped.
func complete(t *synapse.Tweet) error {
	if t.User == nil || t.User.ID == "" || !xHandle.MatchString(t.User.Username) {
		return errors.New("the user needs an id, and a username of letters, digits and _")
	}
	if err := completeBody(t); err != nil {
		return err
	}
	t.FillLists()
	return nil
}

func completeBody(t *synapse.Tweet) error {
	created, ok := synapse.ParseDate(t.CreatedAt)
	switch {
	case !tweetID.MatchString(t.ID):
		return fmt.Errorf("id %q is not a number of up to 20 digits", cut(t.ID, 40))
	case t.Text == "":
		return errors.New("text is missing")
	case !ok:
		return fmt.Errorf("created_at %q is not a time such as 2026-01-31T09:30:00Z", cut(t.CreatedAt, 40))
	}
	t.CreatedAt = created.Format(synapse.XTimeLayout)
	t.URL = cmp.Or(t.URL, statusURL(t))
	if t.Quote != nil && completeBody(t.Quote) != nil {
		t.Quote = nil
	}
	return nil
}

func statusURL(t *synapse.Tweet) string {
	return "https://x.com/" + cmp.Or(valueOf(t.User).Username, "i") + "/status/" + t.ID
}

func nilIfEmpty(text string) *string {
	if text == "" {
		return nil
	}
	return &text
}
