package passage

import (
	"maps"
	"strings"
	"unicode"
)

// English is what Language calls it.
const English = "English"

// The lists leave out words that carry meaning in English, such as "war", "die" and "son".
var languages = []struct {
	name      string
	stopWords map[string]bool
}{
	{English, wordSet(`a about after all also an and any are as at be been before being between but by can could did do does during for from
		had has have he her him his how i if in into is it its many me much my not of on or our s she should so some such t than
		that the their them then there these they this those to was we were what when where which while who whom whose why will
		with would you your`)},
	{"German", wordSet(`als auf aus bei das dass dem den der des ein eine einem einen einer eines für im ist mit nach nicht oder sich sie sind und
		viele vom von wann warum welche welchem welchen welcher welches wer werden wie wird wo wurde wurden zu zum zur`)},
	{"French", wordSet(`au aux avec ce combien dans de du en est et la le les où pourquoi quand que quel quelle quelles quels qui sont sur un une`)},
	{"Spanish", wordSet(`como cual cuales cuando cuantos del donde el es fue las los para por quien se una y`)},
	{"Portuguese or Italian", wordSet(`da dos em foi na o onde qual quando quem um uma che chi della di il`)},
	{"Cyrillic", wordSet(`в во где и из как какая какие какой когда кто на не о по почему с сколько что это`)},
}

var stopWords = func() map[string]bool {
	all := map[string]bool{}
	for _, language := range languages {
		maps.Copy(all, language.stopWords)
	}
	return all
}()

// IsStopWord reports whether a word is too common to search for.
func IsStopWord(word string) bool {
	return stopWords[strings.Map(fold, word)]
}

var scripts = []string{"Hiragana", "Hangul", "Han", "Cyrillic", "Arabic", "Hebrew", "Greek", "Devanagari", "Thai"}

// Language makes a rough guess, good only for telling whether two texts can share words. It names the script of a text
// that is not mainly Latin, and else goes by stop words. It returns "" for plain ASCII without any.
func Language(text string) string {
	var ascii, accented int
	var foreign []rune
	for _, r := range text {
		switch {
		case !unicode.IsLetter(r):
		case r <= unicode.MaxASCII:
			ascii++
		case unicode.Is(unicode.Latin, r):
			accented++
		default:
			foreign = append(foreign, r)
		}
	}
	if 4*len(foreign) > ascii+accented { // names often stay in Latin letters
		for _, name := range scripts {
			if strings.ContainsFunc(string(foreign), func(r rune) bool { return unicode.Is(unicode.Scripts[name], r) }) {
				return name
			}
		}
		return "another script"
	}

	best, most := "", 0
	if accented > 0 {
		best = "another language"
	}
	words := strings.Fields(strings.Map(fold, text))
	for _, language := range languages {
		count := 0
		for _, word := range words {
			if len(word) > 1 && language.stopWords[word] {
				count++
			}
		}
		if count > most {
			best, most = language.name, count
		}
	}
	return best
}

func wordSet(words string) map[string]bool {
	set := map[string]bool{}
	for word := range strings.FieldsSeq(words) {
		set[strings.Map(fold, word)] = true
	}
	return set
}
