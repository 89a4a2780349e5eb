package rules

import (
	"fmt"
	"sync"
	"unicode/utf8"

	"github.com/tiktoken-go/tokenizer/codec"
)

// MaxPieceTokens is the most tokens that one text event may hold without penalty.
const MaxPieceTokens = 2

// The codec is named directly so that the library's other vocabularies are not linked.
var tokenizer = sync.OnceValue(codec.NewO200kBase)

// LoadTokenizer spends the 40 ms that the first count would take.
func LoadTokenizer() { tokenizer() }

// Tokens counts the o200k_base tokens of text.
func Tokens(text string) int {
	n, _ := tokenizer().Count(text) // fails only in a strict mode or at a timeout, and neither is set
	return n
}

// Pieces cuts valid UTF-8 into text events. Only a single rare character can be more than MaxPieceTokens.
func Pieces(text string) []string {
	_, tokens, _ := tokenizer().Encode(text)
	pieces := make([]string, 0, len(tokens)/MaxPieceTokens+1)
	start, end := 0, 0
	cutTo := func(end int) {
		// Alone, the same characters can make more tokens than they did in the sentence.
		for start < end {
			piece := longestPiece(text[start:end])
			pieces = append(pieces, piece)
			start += len(piece)
		}
	}
	for i, token := range tokens {
		end += len(token)
		if (i+1)%MaxPieceTokens == 0 && end < len(text) && utf8.RuneStart(text[end]) {
			cutTo(end)
		}
	}
	cutTo(len(text))
	return pieces
}

func longestPiece(text string) string {
	for {
		_, last := utf8.DecodeLastRuneInString(text)
		if last == len(text) || Tokens(text) <= MaxPieceTokens {
			return text
		}
		text = text[:len(text)-last]
	}
}

func checkStreaming(pieces []string) Check {
	if len(pieces) == 0 {
		return fatal(CheckStreaming, "no text event")
	}
	excess := 0
	for _, piece := range pieces {
		excess += max(0, Tokens(piece)-MaxPieceTokens)
	}
	if excess == 0 {
		return Check{Name: CheckStreaming}
	}
	problem := fmt.Sprintf("%d tokens above the limit of %d an event", excess, MaxPieceTokens)
	return Check{Name: CheckStreaming, Penalty: min(1, float64(excess)/100), Problem: problem}
}
