package fetch

import (
	"bytes"
	"fmt"
	"io"
	"net/http"
	"strings"

	"github.com/klauspost/compress/gzip"
	"github.com/klauspost/compress/zlib"

	"myelin/internal/search/extract"
)

// reader holds the buffers for turning one body into a page. There are only a few, and a body stays compressed
// while it waits for one.
type reader struct {
	gzip  gzip.Reader
	plain bytes.Buffer
}

func (r *reader) page(sent io.Reader, response *http.Response, limit int) (*extract.Page, error) {
	if err := r.decompress(sent, response.Header.Get("Content-Encoding"), limit); err != nil {
		return nil, err
	}
	content, contentType := r.plain.Bytes(), response.Header.Get("Content-Type")
	sniffed := http.DetectContentType(content)
	if !strings.HasPrefix(sniffed, "text/") && (sniffed != "application/octet-stream" || isBinary(content)) {
		return nil, fmt.Errorf("%w: %s", ErrNotText, sniffed)
	}

	var page *extract.Page
	if kind := mediaType(contentType); (kind == "text/plain" || kind == "text/markdown") && mediaType(sniffed) != "text/html" {
		page = extract.Plain("", string(extract.UTF8(content, contentType)))
	} else {
		page = extract.HTML(content, contentType, response.Request.URL.String())
	}
	if err := page.Readable(); err != nil {
		return nil, err
	}
	if head := page.Head(); len(head) < len(page.Text) {
		page.Text = strings.Clone(head)
	}
	return page, nil
}

func (r *reader) decompress(source io.Reader, encoding string, limit int) error {
	var err error
	switch strings.ToLower(encoding) {
	case "gzip", "x-gzip":
		source, err = &r.gzip, r.gzip.Reset(source)
	case "deflate":
		source, err = zlib.NewReader(source)
	case "br", "zstd", "compress":
		return fmt.Errorf("%w: %s compression was not asked for", ErrNotText, encoding)
	}
	r.plain.Reset()
	if err == nil {
		_, err = r.plain.ReadFrom(io.LimitReader(source, int64(limit)+1))
	}
	if err != nil {
		return fmt.Errorf("broken compression: %w", err)
	}
	if r.plain.Len() > limit {
		return ErrTooLarge
	}
	return nil
}

// isBinary takes a second look at bytes that have a control character, as UTF-16 and some sloppy pages do.
func isBinary(content []byte) bool {
	start := extract.UTF8(content[:min(len(content), 1024)], "")
	controls := 0
	for _, c := range start {
		if c < '\t' {
			controls++
		}
	}
	return controls*64 > len(start)
}

func mediaType(contentType string) string {
	kind, _, _ := strings.Cut(contentType, ";")
	return strings.ToLower(strings.TrimSpace(kind))
}
