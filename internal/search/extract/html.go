package extract

import (
	"bytes"
	"strings"

	"golang.org/x/net/html"
)

// HTML reads a page from its bytes, its Content-Type header and its address. The last two may be empty.
func HTML(body []byte, contentType, url string) *Page {
	root, err := html.Parse(bytes.NewReader(body))
	if err != nil {
		return &Page{}
	}
	var title string
	var text strings.Builder
	for node := range root.Descendants() {
		if node.Type == html.ElementNode && node.Data == "title" && node.FirstChild != nil && title == "" {
			title = node.FirstChild.Data
		}
		if node.Type == html.ElementNode && node.Data == "p" {
			for inner := range node.Descendants() {
				if inner.Type == html.TextNode {
					text.WriteString(strings.ReplaceAll(inner.Data, "\n", " "))
				}
			}
			text.WriteString("\n\n")
		}
	}
	return Plain(title, text.String())
}
