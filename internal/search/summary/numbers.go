package summary

import (
	"fmt"
	"math"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"time"
	"unicode"
)

var (
	// A number's whole part is in groups of thousands or in one run. A fraction may follow.
	numberPattern = regexp.MustCompile(`^(?:([1-9]\d{0,2}(?:(?:,\d{2,3})*,\d{3}|(?:\.\d{3})+|(?:[ '’]\d{3})+)\b)|(\d+))(?:[.,](\d+))?`)
	// "31.03.1889" and "March 31,1889" hold no fraction.
	dottedDate    = regexp.MustCompile(`\b(\d{1,2})\.(\d{1,2})\.(\d+)|\b(\d{1,2}),((?:1[5-9]|20)\d\d)\b`)
	monthAsNumber = regexp.MustCompile(`\d[./-]\d\d?[./-]\d|\d ?[月월]`)

	century = regexp.MustCompile(`(?i)^(?:st|nd|rd|th|\.|e|-?[а-я]{1,2})?[ -]?(?:century|jahrhundert|siècle|век|世纪|世紀|세기)`)
	decade  = regexp.MustCompile(`^(?:['’]?s\b|er\b|-х|年代|년대)`)
	scales  = []struct {
		word   *regexp.Regexp
		factor float64
	}{
		{regexp.MustCompile(`(?i)^(?:tn?\b|[ -]?(?:trillion|трлн|триллион|万亿|兆))`), 1e12},
		{regexp.MustCompile(`(?i)^(?:b\b|[ -]?(?:bn\b|billion|mil+[ij]ard|mil millones|bilh|mrd|млрд|миллиард|مليار))`), 1e9},
		{regexp.MustCompile(`^ ?[亿億억]`), 1e8},
		{regexp.MustCompile(`(?i)^(?:m\b|[ -]?(?:mil+[ijy]?[oó]e?n|milh|mio\b|млн|миллион|مليون|百万))`), 1e6},
		{regexp.MustCompile(`^ ?[万萬만]`), 1e4},
		{regexp.MustCompile(`(?i)^(?:k\b|[ -]?(?:thousand|tausend|mil\b|тыс))`), 1e3},
	}
	numberWords = strings.Fields(`zero one two three four five six seven eight nine ten eleven twelve thirteen fourteen
		fifteen sixteen seventeen eighteen nineteen twenty`)
)

// number is one that a text writes in digits.
type number struct {
	text   string
	digits float64 // their value
	step   float64 // the value of the last place
	after  string  // the next few words
}

// scale is what the word after the digits multiplies them by.
func (n number) scale() float64 {
	for _, scale := range scales {
		if scale.word.MatchString(n.after) {
			return scale.factor
		}
	}
	return 1
}

// says reports whether n is a true way to put a stated number: the same value, a rounded one such as "7.8 million", or
// the century or decade of a year.
func (n number) says(stated number) bool {
	scale, statedScale := n.scale(), stated.scale()
	value, statedValue := n.digits*scale, stated.digits*statedScale
	switch {
	case n.digits == stated.digits && (scale == 1 || statedScale == 1): // one may have a scale word that is not listed
		return true
	case scale > 1:
		return math.Abs(value-statedValue) <= min(n.step*scale/2, value/20)
	case century.MatchString(n.after):
		return statedValue >= 1000 && math.Ceil(statedValue/100) == value
	case decade.MatchString(n.after):
		return math.Floor(statedValue/10)*10 == value
	}
	return statedScale > 1 && value == math.Round(statedValue)
}

// checkNumbers returns how many numbers a claim has, or an error if one is not stated.
func checkNumbers(claim, stated string) (int, error) {
	claimed := numbersIn(claim)
	if len(claimed) == 0 {
		return 0, nil
	}
	known := numbersIn(stated)
	for _, n := range known {
		if strings.Contains(n.text, " ") { // "12 100" may be two numbers
			known = append(known, numbersIn(strings.ReplaceAll(n.text, " ", ";"))...)
		}
	}
	known = append(known, numbersInWords(stated, monthAsNumber.MatchString(strings.Map(plainDigit, claim)))...)
	for _, n := range claimed {
		same := func(other number) bool { return other.digits == n.digits && n.says(other) } // the usual case, and cheap
		if !slices.ContainsFunc(known, same) && !slices.ContainsFunc(known, n.says) {
			return 0, fmt.Errorf("the model wrote %.20s, which its source does not state", n.text)
		}
	}
	return len(claimed), nil
}

// numbersIn reads digits of any script, whichever of comma, point and space groups their thousands.
func numbersIn(text string) []number {
	const afterBytes = 24
	text = dottedDate.ReplaceAllString(strings.Map(plainDigit, text), "$1$4/$2$5/$3")
	var numbers []number
	for {
		start := strings.IndexAny(text, "0123456789")
		if start < 0 {
			return numbers
		}
		match := numberPattern.FindStringSubmatch(text[start:])
		text = text[start+len(match[0]):]
		whole := strings.Join(strings.FieldsFunc(match[1]+match[2], func(r rune) bool { return !unicode.IsDigit(r) }), "")
		digits, _ := strconv.ParseFloat(whole+"."+match[3], 64) // too many digits give infinity
		numbers = append(numbers, number{match[0], digits, math.Pow10(-len(match[3])), text[:min(len(text), afterBytes)]})
	}
}

// numbersInWords reads the small English numbers, and the months if they are wanted.
func numbersInWords(text string, months bool) []number {
	var numbers []number
	for word := range strings.FieldsFuncSeq(text, func(r rune) bool { return !unicode.IsLetter(r) }) {
		if value := slices.Index(numberWords, strings.ToLower(word)); value >= 0 {
			numbers = append(numbers, number{digits: float64(value)})
		}
		for month := time.January; months && len(word) >= 3 && month <= time.December; month++ {
			if strings.HasPrefix(month.String(), word) {
				numbers = append(numbers, number{digits: float64(month)})
			}
		}
	}
	return numbers
}

// plainDigit turns a digit or a separator of any script into ASCII.
func plainDigit(r rune) rune {
	switch {
	case r == '٫':
		return '.'
	case r == '٬':
		return ','
	case r == '\u00a0', r == '\u202f':
		return ' '
	case r > unicode.MaxASCII && unicode.IsDigit(r):
		zero := r // Unicode keeps digits in runs of ten
		for unicode.IsDigit(zero - 1) {
			zero--
		}
		return '0' + (r-zero)%10
	}
	return r
}
