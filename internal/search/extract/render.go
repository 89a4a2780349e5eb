package extract

import (
	"bytes"

	"golang.org/x/text/unicode/norm"
)

// quotableChars leaves room for text that the validator keeps against our prediction.
const quotableChars = HeadChars - 600

// gap is what parts a text from the one before. The widest one seen wins.
type gap uint8

const (
	noGap gap = iota
	cellGap
	lineGap
)

// writer joins the chosen texts into lines and spans.
type writer struct {
	*document
	choice
	spans   []Span
	gap     gap
	inSpan  bool  // the next quotable text on this line extends the last span
	lastEnd int32 // where the last text ended in the document's text
	// How many characters are written, here and by the validator.
	ours, theirs int32
}

func (d *document) render(chosen choice) *Page {
	d.output = d.output[:0]
	w := writer{document: d, choice: chosen}
	w.walk(0, false)
	return &Page{Text: string(d.output), Quotable: w.spans}
}

func (w *writer) walk(parent int32, inHeading bool) {
	for i, n := range w.children(parent) {
		n.marks |= w.nodes[parent].marks & doubtful
		switch {
		case n.tag == tagText:
			w.write(n, inHeading)
		case n.marks&removed != 0 && n.tag.is(inline) && !n.tag.is(wording):
		case n.tag.is(inline):
			w.walk(i, inHeading)
		case n.tag.is(cell):
			w.gap = max(w.gap, cellGap)
			w.theirs += int32(len(" | "))
			w.walk(i, inHeading)
		default:
			before := w.theirs
			w.gap = lineGap
			w.walk(i, inHeading || n.tag.is(heading))
			if n.tag == tagPre || n.tag.is(heading) {
				w.theirs += min(w.theirs-before, n.textEnd-n.textStart) // trafilatura may repeat it, or keep its indents
			}
			w.gap = lineGap
		}
	}
}

func (w *writer) write(n *node, inHeading bool) {
	if n.marks&w.counted != 0 {
		w.theirs += n.chars + 1
	}
	if n.marks&repeated != 0 {
		w.theirs += n.chars + 1
	}
	if n.marks&w.choice.text == 0 {
		w.inSpan = false
		return
	}
	w.separate(n)
	start := len(w.output)
	// The validator's text is in NFC, and its matching tells "é" from "e" with an accent.
	if text := bytes.Trim(w.textOf(n), " "); norm.NFC.QuickSpan(text) == len(text) {
		w.output = append(w.output, text...)
	} else {
		w.output = norm.NFC.Append(w.output, text...)
	}
	w.ours += n.chars + 1
	w.lastEnd = n.textEnd

	switch room := quotableChars - max(w.ours, w.theirs); {
	case n.marks&(w.quotable|doubtful) != w.quotable || room+n.chars <= 0:
		w.inSpan = false
	case room < 0:
		part := firstChars(string(w.output[start:]), int(room+n.chars))
		w.quote(start, start+len(part), inHeading)
		w.inSpan = false
	default:
		w.quote(start, len(w.output), inHeading)
	}
}

func (w *writer) separate(n *node) {
	switch {
	case len(w.output) == 0:
	case w.gap == lineGap:
		w.output, w.inSpan = append(w.output, '\n'), false
		w.theirs += 2
	case w.gap == cellGap:
		w.output = append(w.output, " | "...)
		w.ours += 2
	case bytes.IndexByte(w.document.text[w.lastEnd-1:n.textStart+1], ' ') >= 0:
		w.output = append(w.output, ' ')
	}
	w.gap = noGap
}

func (w *writer) quote(start, end int, inHeading bool) {
	if w.inSpan {
		w.spans[len(w.spans)-1].End = end
	} else {
		w.spans, w.inSpan = append(w.spans, Span{start, end, inHeading}), true
	}
}
