package provider

import (
	"bytes"
	"cmp"
	"encoding/json"
	"errors"
	"fmt"
	"hash/fnv"
	"strconv"
	"strings"
	"time"

	"myelin/internal/synapse"
	"myelin/internal/textfile"
)

func (f *folder) addPosts(name string) error {
	raw, changed, err := f.read(name, maxPostFileBytes)
	if err != nil {
		return err
	}
	text, err := textfile.Decode(raw)
	if err != nil {
		return err
	}
	f.bytes += len(text)
	number := 0
	for line := range bytes.Lines(text) {
		number++
		if line = bytes.TrimSpace(line); len(line) == 0 {
			continue
		}
		post, err := parsePost(line, changed)
		switch {
		case errors.Is(err, errFiller):
		case err != nil:
			return fmt.Errorf("line %d: %w", number, err)
		case f.postIDs[post.ID]:
			f.log.Warn().Str("file", name).Int("line", number).Str("id", post.ID).Msg("left out a post whose id came before")
		case len(f.posts) == maxPosts:
			return fmt.Errorf("line %d: more than the limit of %d posts", number, maxPosts)
		default:
			f.posts, f.postIDs[post.ID] = append(f.posts, post), true
		}
	}
	return nil
}

var errFiller = errors.New("an item that stands for no result")

// scalar is a string that may be typed as a bare number.
type scalar string

func (s *scalar) UnmarshalJSON(raw []byte) error {
	if raw[0] == '-' || raw[0] >= '0' && raw[0] <= '9' {
		*s = scalar(raw)
		return nil
	}
	return json.Unmarshal(raw, (*string)(s))
}

// typedUser is a user that may be typed as a bare name.
type typedUser struct {
	synapse.User
	ID scalar `json:"id"`
}

func (u *typedUser) UnmarshalJSON(raw []byte) error {
	if raw[0] == '"' {
		return json.Unmarshal(raw, &u.Username)
	}
	type plain typedUser
	return json.Unmarshal(raw, (*plain)(u))
}

// parsePost reads a provider's item, or a tweet of the subnet's schema in which only the text is required.
func parsePost(line []byte, defaultTime time.Time) (synapse.Tweet, error) {
	var it item
	if err := decodeLeniently(string(line), &it); err != nil || !bytes.HasPrefix(line, []byte("{")) {
		return synapse.Tweet{}, fmt.Errorf(`each line must be one JSON object, such as {"text": "Hello"}: %w`, cmp.Or(err, errors.New("not an object")))
	}
	if it.isFiller() {
		return synapse.Tweet{}, errFiller
	}
	var typed struct {
		synapse.Tweet
		ID               scalar    `json:"id"`
		User             typedUser `json:"user"`
		Author, Username typedUser
		Date             string
	}
	post := it.tweet()
	if it.CreatedAt == "" {
		if err := json.Unmarshal(line, &typed); err != nil {
			return synapse.Tweet{}, explainType(err)
		}
		post = typed.Tweet
		post.CreatedAt = cmp.Or(post.CreatedAt, typed.Date, defaultTime.Format(time.RFC3339))
		post.User = &synapse.User{}
		for _, user := range []typedUser{typed.Username, typed.Author, typed.User} {
			if user.Username != "" {
				*post.User = user.User
				post.User.ID = string(user.ID)
			}
		}
	} else {
		_ = decodeLeniently(string(line), &typed) // for an id that is a number
	}
	user := post.User
	user.Username = cmp.Or(strings.TrimPrefix(strings.TrimSpace(user.Username), "@"), localName)
	user.ID = cmp.Or(user.ID, madeUpID(user.Username))
	user.Name = cmp.Or(user.Name, &user.Username)
	post.ID = cmp.Or(strings.TrimSpace(string(typed.ID)), it.ID, madeUpID(user.Username+" "+post.Text))
	err := complete(&post)
	return post, err
}

func explainType(err error) error {
	if wrong, ok := errors.AsType[*json.UnmarshalTypeError](err); ok {
		return fmt.Errorf("%s cannot be a JSON %s", strings.ToLower(strings.TrimPrefix(wrong.Field, "Tweet.")), wrong.Value)
	}
	return err
}

// madeUpID gives a post or user that has no id one that stays the same from start to start.
func madeUpID(text string) string {
	hash := fnv.New64a()
	hash.Write([]byte(text))
	return strconv.FormatUint(hash.Sum64()>>1, 10)
}
