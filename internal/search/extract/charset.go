package extract

import "golang.org/x/net/html/charset"

// UTF8 returns a document in UTF-8.
func UTF8(body []byte, contentType string) []byte {
	encoding, _, _ := charset.DetermineEncoding(body, contentType)
	decoded, _ := encoding.NewDecoder().Bytes(body)
	return decoded
}
