package price

import (
	"fmt"
	"math/big"
	"strings"
	"testing"

	"pgregory.net/rapid"
)

func TestParseReadsWhatOperatorsWrite(t *testing.T) {
	for want, texts := range map[Rao][]string{
		TAO / 2:   {"0.5", "0.5tao", "τ0.5", "500000000rao", ".5", " 0.5 TAO\r\n", "0.5τ", "τ 0.5", "500000000 Rao", "0.500000000"},
		5 * TAO:   {"5", "5.", "005"},
		1:         {"0.000000001", "1rao"},
		0:         {"0"},
		Unlimited: {"18446744073.709551615", "18446744073709551615rao"},
	} {
		for _, text := range texts {
			if got, err := Parse(text); got != want || err != nil {
				t.Errorf("Parse(%q) = %d, %v; want %d", text, got, err, want)
			}
		}
	}
}

func TestParseNamesTheCause(t *testing.T) {
	for cause, texts := range map[string][]string{
		"comma":        {"0,5", "1,000.5"},
		"negative":     {"-1", "τ-0.5", "−1"},
		"9 decimals":   {"0.0000000001", "0.5000000000"},
		"whole number": {"0.5rao"},
		"plain number": {"", ".", "tao", "1e9", "0x10", "1_000", "1 000", "1.2.3", "+1", "NaN", "τ5rao", "5 usd", "５"},
		"too large":    {"18446744073.709551616", "18446744073709551616rao"},
	} {
		for _, text := range texts {
			if _, err := Parse(text); err == nil || !strings.Contains(err.Error(), cause) {
				t.Errorf("Parse(%q): %v; want %q", text, err, cause)
			}
		}
	}
}

func TestCapThatLooksLikeRaoNeedsItsUnit(t *testing.T) {
	for cause, texts := range map[string][]string{
		"21 million":     {"500000000", "500000000tao", "τ21000000.000000001", "21000000000000001rao", "90000000000"},
		"needs its unit": {"1000", "500000", " 21000000.0 "},
		"comma":          {"500,000"},
	} {
		for _, text := range texts {
			if got, err := ParseCap(text); got != 0 || err == nil || !strings.Contains(err.Error(), cause) || !strings.Contains(err.Error(), "0rao") {
				t.Errorf("ParseCap(%q) = %d, %v; want %q", text, got, err, cause)
			}
		}
	}
	for text, want := range map[string]Rao{
		"999.999999999": 1000*TAO - 1, "1000 TAO": 1000 * TAO, "τ21000000": 21_000_000 * TAO, "5000000000000rao": 5000 * TAO, "0": 0,
	} {
		if got, err := ParseCap(text); got != want || err != nil {
			t.Errorf("ParseCap(%q) = %d, %v; want %d", text, got, err, want)
		}
	}
}

func TestAmountsSurvivePrinting(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		amount := Rao(rapid.Uint64().Draw(t, "amount"))
		for _, text := range []string{amount.String(), fmt.Sprintf("%drao", uint64(amount))} {
			if got, err := Parse(text); got != amount || err != nil {
				t.Fatalf("Parse(%q) = %d, %v", text, got, err)
			}
		}
	})
}

func TestSumsNeverWrap(t *testing.T) {
	if Unlimited.Plus(1) != Unlimited || Rao(1).Minus(2) != 0 || Rao(5).Plus(2).Minus(3) != 4 {
		t.Error("wrong sum")
	}
}

func FuzzParse(f *testing.F) {
	for _, text := range []string{"0.5", "τ0.5", "500000000rao", "0,5", "1.tao"} {
		f.Add(text)
	}
	f.Fuzz(func(t *testing.T, text string) {
		got, err := Parse(text)
		if err != nil {
			return
		}
		digits := strings.TrimFunc(text, func(r rune) bool { return r != '.' && (r < '0' || r > '9') })
		want, ok := new(big.Rat).SetString(digits)
		if ok && !strings.Contains(strings.ToLower(text), "rao") {
			want.Mul(want, big.NewRat(int64(TAO), 1))
		}
		if !ok || want.Cmp(new(big.Rat).SetUint64(uint64(got))) != 0 {
			t.Fatalf("Parse(%q) = %d, want %v", text, got, want)
		}
	})
}
