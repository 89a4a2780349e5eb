package extract

import "bytes"

// scanner splits HTML into tags and text without copying it. It is several times as fast as the tokenizer of
// x/net/html, against which the tests check it, because it leaps over scripts, comments and quoted values.
type scanner struct {
	src []byte
	at  int

	// The current token. For a text, data is the text with its entities; for a tag, its name in lower case.
	data        []byte
	attributes  []attribute
	selfClosing bool

	lower [maxNameBytes]byte
}

type attribute struct{ name, value []byte }

type token uint8

const (
	endOfInput token = iota
	textToken
	startTag
	endTag
)

const (
	maxNameBytes  = 32
	maxAttributes = 64
)

const (
	spaceByte = 1 << iota
	endsName
	endsAttributeName
	endsValue
)

var byteKinds = func() (kinds [256]uint8) {
	for _, c := range " \t\n\f\r" {
		kinds[c] = spaceByte | endsName | endsAttributeName | endsValue
	}
	kinds['>'] = endsName | endsAttributeName | endsValue
	kinds['/'] = endsName | endsAttributeName
	kinds['='] = endsAttributeName
	return kinds
}()

func (s *scanner) next() token {
	for s.at < len(s.src) {
		start := s.at
		if s.at = nextMarkup(s.src, start); s.at > start {
			s.data = s.src[start:s.at]
			return textToken
		}
		switch rest := s.src[start+1:]; {
		case isLetter(rest[0]):
			return s.readTag(start+1, startTag)
		case rest[0] == '/' && len(rest) > 1 && isLetter(rest[1]):
			return s.readTag(start+2, endTag)
		case bytes.HasPrefix(rest, []byte("!--")):
			s.at = commentEnd(s.src, start+len("<!--"))
		default:
			s.at = min(indexFrom(s.src, start, '>')+1, len(s.src))
		}
	}
	return endOfInput
}

// nextMarkup finds the next "<" that is not plain text.
func nextMarkup(src []byte, at int) int {
	for ; ; at++ {
		if src[at] != '<' {
			at = indexFrom(src, at, '<')
		}
		if at+1 >= len(src) {
			return len(src)
		}
		if c := src[at+1]; isLetter(c) || c == '!' || c == '?' || c == '/' && at+2 < len(src) {
			return at
		}
	}
}

func commentEnd(src []byte, start int) int {
	for at := indexFrom(src, start, '>'); at < len(src); at = indexFrom(src, at+1, '>') {
		if bytes.HasSuffix(src[:at], []byte("--")) || bytes.HasSuffix(src[start:at], []byte("--!")) {
			return at + 1
		}
	}
	return len(src)
}

func (s *scanner) readTag(start int, kind token) token {
	src := s.src
	at := skipTo(src, start, endsName)
	s.data = s.lower[:min(at-start, maxNameBytes)]
	for i := range s.data {
		s.data[i] = lowerByte(src[start+i])
	}
	s.attributes, s.selfClosing = s.attributes[:0], false
	for at < len(src) {
		switch c := src[at]; {
		case c == '>':
			s.at = at + 1
			return kind
		case byteKinds[c]&endsName != 0:
			s.selfClosing = c == '/'
			at++
		default:
			s.selfClosing = false
			at = s.readAttribute(at)
		}
	}
	s.at = len(src)
	return endOfInput
}

func (s *scanner) readAttribute(start int) (end int) {
	src := s.src
	at := skipTo(src, start+1, endsAttributeName)
	found := attribute{name: src[start:at]}
	if at = skipSpace(src, at); at < len(src) && src[at] == '=' {
		if start = skipSpace(src, at+1); start < len(src) && (src[start] == '"' || src[start] == '\'') {
			at = indexFrom(src, start+1, src[start])
			found.value = src[start+1 : at]
			at++
		} else {
			at = skipTo(src, start, endsValue)
			found.value = src[start:at]
		}
	}
	if len(s.attributes) < maxAttributes {
		s.attributes = append(s.attributes, found)
	}
	return at
}

// attribute returns a value of the current tag, with its entities.
func (s *scanner) attribute(name string) []byte {
	for _, a := range s.attributes {
		if equalLower(a.name, name) {
			return a.value
		}
	}
	return nil
}

// rawText reads the content of an element that holds no tags, such as a style, up to its end tag.
func (s *scanner) rawText(name string) []byte {
	src, start := s.src, s.at
	// In a script, "<!-- <script>" makes the next "</script>" part of the text.
	inComment, inInnerScript := -1, false
	for s.at = indexFrom(src, start, '<'); s.at+1 < len(src); s.at = indexFrom(src, s.at+1, '<') {
		if inComment >= 0 {
			if bytes.Contains(src[inComment:s.at], []byte("-->")) {
				inComment, inInnerScript = -1, false
			} else {
				inComment = s.at
			}
		}
		switch rest := src[s.at+1:]; {
		case rest[0] == '/' && startsWithName(rest[1:], name):
			if !inInnerScript {
				return src[start:s.at]
			}
			inInnerScript = false
		case inComment >= 0:
			inInnerScript = inInnerScript || startsWithName(rest, name)
		case rest[0] == '!' && name == "script" && bytes.HasPrefix(rest, []byte("!--")):
			inComment = s.at
		}
	}
	s.at = len(src)
	return src[start:]
}

func startsWithName(src []byte, name string) bool {
	return len(src) > len(name) && byteKinds[src[len(name)]]&endsName != 0 && equalLower(src[:len(name)], name)
}

// indexFrom returns len(src) when c is not found.
func indexFrom(src []byte, from int, c byte) int {
	if i := bytes.IndexByte(src[from:], c); i >= 0 {
		return from + i
	}
	return len(src)
}

func skipTo(src []byte, at int, kind uint8) int {
	for at < len(src) && byteKinds[src[at]]&kind == 0 {
		at++
	}
	return at
}

func skipSpace(src []byte, at int) int {
	for at < len(src) && byteKinds[src[at]]&spaceByte != 0 {
		at++
	}
	return at
}

func isLetter(c byte) bool { return (c|0x20)-'a' < 26 }

func lowerByte(c byte) byte {
	if c-'A' < 26 {
		return c | 0x20
	}
	return c
}

func equalLower(text []byte, lower string) bool {
	if len(text) != len(lower) {
		return false
	}
	for i, c := range text {
		if lowerByte(c) != lower[i] {
			return false
		}
	}
	return true
}
