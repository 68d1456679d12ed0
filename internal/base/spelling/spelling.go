// Package spelling compares names as people type them, and finds the one that
// a misspelt name was meant to be.
package spelling

import (
	"slices"
	"strings"
	"unicode"

	"github.com/agnivade/levenshtein"
	"golang.org/x/text/unicode/norm"
)

// Key reduces a name to its letters and digits, in lower case, so that
// "Rider Fee", "riderFee" and "rider_fee" agree.
func Key(name string) string {
	return strings.Map(func(r rune) rune {
		if unicode.IsLetter(r) || unicode.IsDigit(r) {
			return unicode.ToLower(r)
		}
		return -1
	}, norm.NFKC.String(name))
}

// Nearest returns the candidate that name is a slip of, or "" for none. A slip
// is one wrong letter, two in a long name, or the right letters out of order.
func Nearest(name string, candidates []string) string {
	key := Key(name)
	nearest, least := "", 3
	for _, candidate := range candidates {
		target := Key(candidate)
		if len(key) > 4*len(target) {
			continue
		}
		distance := levenshtein.ComputeDistance(key, target)
		if distance > 1 && sameLetters(key, target) {
			distance = 1
		}
		if distance < least && (distance < 2 || len(target) >= 8) {
			nearest, least = candidate, distance
		}
	}
	return nearest
}

func sameLetters(a, b string) bool {
	first, second := []rune(a), []rune(b)
	slices.Sort(first)
	slices.Sort(second)
	return slices.Equal(first, second)
}

// Hint ends a message about an unknown name: with the candidate that was
// probably meant, or else with all of them.
func Hint(name string, candidates []string) string {
	if nearest := Nearest(name, candidates); nearest != "" {
		return "did you mean " + nearest + "?"
	}
	if len(candidates) == 0 {
		return "none is expected here"
	}
	return "expected " + List(candidates, "or")
}

// List joins words as in "a, b or c".
func List(words []string, conjunction string) string {
	last := len(words) - 1
	if last < 1 {
		return strings.Join(words, "")
	}
	return strings.Join(words[:last], ", ") + " " + conjunction + " " + words[last]
}
