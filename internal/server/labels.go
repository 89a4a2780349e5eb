package server

import (
	"strings"
	"sync"
)

// maxValidatorLabels is as many validator permits as a subnet has by default.
const maxValidatorLabels = 64

var labelled = struct {
	sync.Mutex
	addresses map[string]string
}{addresses: map[string]string{}}

// ValidatorLabel returns a verified caller's metric label: its address, or "other" once many have been seen.
func ValidatorLabel(address string) string {
	labelled.Lock()
	defer labelled.Unlock()
	if label, known := labelled.addresses[address]; known {
		return label
	}
	if len(labelled.addresses) >= maxValidatorLabels {
		return "other"
	}
	label := strings.Clone(address) // address may be part of a request's body
	labelled.addresses[label] = label
	return label
}
