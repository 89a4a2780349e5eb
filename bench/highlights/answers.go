package main

import (
	"path/filepath"

	"myelin/internal/search/extract/pagetest"
)

func (r *report) answers(dir string) error {
	for _, language := range []struct {
		code   string
		target float64
	}{{"en", 92}, {"de", 0}, {"zh", 0}} {
		answered, asked, err := pagetest.Answered(filepath.Join(dir, "xquad."+language.code+".json"))
		if err != nil {
			return err
		}
		r.share("highlights that hold the answer, XQuAD "+language.code, answered, asked, language.target)
	}
	return nil
}
