package extract

import (
	"bytes"
	"strings"
	"unicode/utf8"

	"github.com/gogs/chardet"
	"golang.org/x/text/encoding"
	"golang.org/x/text/encoding/charmap"
	"golang.org/x/text/encoding/htmlindex"
	"golang.org/x/text/encoding/japanese"
	"golang.org/x/text/encoding/unicode"
)

const (
	metaSearchBytes = 64 << 10
	guessBytes      = 4 << 10
)

// UTF8 converts a document to UTF-8, apart from stray bytes. The result may be body itself. Labels are often wrong, so
// the order is: a byte-order mark, bytes that read as UTF-8, the header, a meta tag, a guess.
func UTF8(body []byte, contentType string) []byte {
	source := encodingOf(body, contentType)
	if source == unicode.UTF8 {
		return bytes.TrimPrefix(body, []byte("\ufeff"))
	}
	decoded, err := source.NewDecoder().Bytes(body)
	if err != nil {
		return nil
	}
	return decoded
}

func encodingOf(body []byte, contentType string) encoding.Encoding {
	switch {
	case len(body) < 2, bytes.HasPrefix(body, []byte("\ufeff")):
		return unicode.UTF8
	case bytes.HasPrefix(body, []byte("\xff\xfe")), body[0] != 0 && body[1] == 0:
		return unicode.UTF16(unicode.LittleEndian, unicode.UseBOM)
	case bytes.HasPrefix(body, []byte("\xfe\xff")), body[0] == 0 && body[1] != 0:
		return unicode.UTF16(unicode.BigEndian, unicode.UseBOM)
	case bytes.Contains(body, []byte("\x1b$B")):
		return japanese.ISO2022JP
	case utf8.Valid(body), isMostlyUTF8(body):
		return unicode.UTF8
	}
	header := legacyEncoding(charsetParameter(contentType))
	// Many servers say Latin-1 whatever they serve.
	if header != nil && header != charmap.Windows1252 {
		return header
	}
	if meta := metaEncoding(body); meta != nil {
		return meta
	}
	if header != nil {
		return header
	}
	return guessEncoding(body)
}

func isMostlyUTF8(body []byte) bool {
	good, bad := 0, 0
	for len(body) > 0 {
		r, width := utf8.DecodeRune(body)
		if width > 1 {
			good++
		} else if r == utf8.RuneError {
			bad++
		}
		body = body[width:]
	}
	return good > 2*bad
}

func charsetParameter(contentType string) string {
	_, label, _ := strings.Cut(strings.ToLower(contentType), "charset")
	label, _, _ = strings.Cut(label, ";")
	return strings.Trim(label, `="' `)
}

// legacyEncoding returns nil for a label that is unknown, or that the bytes have already ruled out.
func legacyEncoding(label string) encoding.Encoding {
	found, err := htmlindex.Get(label)
	if err != nil || found == encoding.Replacement {
		return nil
	}
	if name, _ := htmlindex.Name(found); strings.HasPrefix(name, "utf-") {
		return nil
	}
	return found
}

func metaEncoding(body []byte) encoding.Encoding {
	s := scanner{src: body[:min(len(body), metaSearchBytes)]}
	for kind := s.next(); kind != endOfInput; kind = s.next() {
		if kind != startTag || string(s.data) != "meta" {
			continue
		}
		label := string(s.attribute("charset"))
		if label == "" {
			label = charsetParameter(string(s.attribute("content")))
		}
		if found := legacyEncoding(label); found != nil {
			return found
		}
	}
	return nil
}

func guessEncoding(body []byte) encoding.Encoding {
	var sample []byte
	s := scanner{src: body}
	for kind := s.next(); kind != endOfInput && len(sample) < guessBytes; kind = s.next() {
		if kind == textToken && !utf8.Valid(s.data) {
			sample = append(append(sample, s.data[:min(len(s.data), guessBytes)]...), ' ')
		}
	}
	if guess, err := chardet.NewTextDetector().DetectBest(sample); err == nil {
		if found := legacyEncoding(strings.Replace(guess.Charset, "GB-", "GB", 1)); found != nil {
			return found
		}
	}
	return charmap.Windows1252
}
