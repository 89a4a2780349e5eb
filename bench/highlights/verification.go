package main

import "myelin/internal/search/extract/pagetest"

func (r *report) verification(dir string) error {
	pages, err := pagetest.Load(dir)
	if err != nil {
		return err
	}
	views, err := pagetest.ValidatorViews(pages)
	if err != nil {
		return err
	}
	tally := pagetest.Verify(pages, views)
	r.share("pages kept", tally.Kept, len(pages), 90)
	r.share("sources whose highlights verify", tally.Verified, tally.Sources, 97)
	r.share("pages where they do for every question", tally.Flawless, tally.Kept, 0)
	r.share("kept pages with a date", tally.Dated, tally.Kept, 0)
	r.share("dates that are the validator's", tally.SameDate, tally.Dated, 0)
	return nil
}
