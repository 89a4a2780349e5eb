package synapse

import (
	"cmp"
	"encoding/json"
	"errors"
	"fmt"
	"reflect"
	"slices"
	"strings"
)

// Parse reads a search's body. A wrong type is an error. An odd value of the right type is brought into range, since it
// may come from a validator's own customer, and refusing it would cost the miner the lane.
func Parse(route Route, body []byte) (Request, error) {
	switch route {
	case RouteAI:
		return decode(body, (*AISearch).tidy)
	case RouteX:
		return decode(body, (*XSearch).tidy)
	case RouteXID:
		return decode(body, func(r *XByID) { r.ID = strings.TrimSpace(r.ID) })
	case RouteXURLs:
		return decode(body, func(r *XByURLs) { r.URLs = r.URLs[:min(len(r.URLs), MaxURLs)] })
	case RouteWeb:
		return decode(body, (*WebSearch).tidy)
	}
	return nil, fmt.Errorf("%s is not a search", route.Name)
}

func decode[R Request](body []byte, tidy func(*R)) (Request, error) {
	var request R
	if err := json.Unmarshal(body, &request); err != nil {
		if wrong, ok := errors.AsType[*json.UnmarshalTypeError](err); ok {
			field := cmp.Or(strings.TrimPrefix(wrong.Field, "Timing."), "the body")
			return nil, fmt.Errorf("%s must be %s, not %.40s", field, describe(wrong.Type), wrong.Value)
		}
		return nil, fmt.Errorf("the body is not valid JSON: %w", err)
	}
	tidy(&request)
	return request, nil
}

func describe(t reflect.Type) string {
	switch t.Kind() {
	case reflect.String:
		return "a string"
	case reflect.Bool:
		return "true or false"
	case reflect.Int:
		return "a whole number"
	case reflect.Float64:
		return "a number"
	case reflect.Slice:
		return "a list"
	default:
		return "an object"
	}
}

func (r *WebSearch) tidy() {
	r.Num = countOr(r.Num, 10)
	r.Start = min(max(r.Start, 0), MaxStart)
}

func (r *XSearch) tidy() {
	r.Count = countOr(r.Count, 20)
	r.Sort = oneOf(r.Sort, SortTop, SortLatest)
}

func (r *AISearch) tidy() {
	r.Count = countOr(r.Count, 10)
	r.Mode = cmp.Or(oneOf(r.Mode, ModeFast, ModeBalanced, ModeDeep), ModeBalanced)
	r.ResultType = cmp.Or(oneOf(r.ResultType, OnlyLinks), LinksWithSummary)
	var tools []Tool
	for _, asked := range r.Tools {
		if tool := oneOf(asked, Tools...); tool != "" && !slices.Contains(tools, tool) {
			tools = append(tools, tool)
		}
	}
	if r.Tools = tools; tools == nil {
		r.Tools = []Tool{ToolWeb}
	}
}

func countOr(count, fallback int) int {
	if count <= 0 {
		return fallback
	}
	return min(count, MaxCount)
}

// oneOf returns the choice that text names in any letter case, or "".
func oneOf[S ~string](text S, choices ...S) S {
	for _, choice := range choices {
		if strings.EqualFold(strings.TrimSpace(string(text)), string(choice)) {
			return choice
		}
	}
	return ""
}
