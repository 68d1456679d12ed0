package yamlfile

import (
	"strings"
	"testing"
)

func placeOf(text, sign string) Place {
	before, _, _ := strings.Cut(text, sign)
	lines := strings.Split(before, "\n")
	return Place{len(lines), len([]rune(lines[len(lines)-1])) + 1}
}

func TestAPassageKnowsItsPlacesInEveryStyle(t *testing.T) {
	for _, content := range []string{
		"a: x = Z",
		"b: é\r\na: |\r\n  x = 1\r\n\r\n  if x:\r\n      é = Z\r\n",
		"a: |2+ # comment\n\n    x\n  Z\n",
		"a: >\n  x = (1 +\n  Z)\n",
		"a:\n  # comment\n  x =\n    Z",
		`a: 'it''s Z'`,
		`a: "x\n\t\u00e9\x20\"\` + "\n  y = Z\"",
		"b: &s !!str |\n   x\n   y Z\na: *s",
		"{b: é, a: x Z}",
	} {
		file, err := Parse("f", strings.NewReader(content))
		if err != nil {
			t.Fatal(err)
		}
		p := file.Root().Mapping().Optional("a").Passage()
		if got, want := p.InFile(placeOf(p.Text, "Z")), placeOf(content, "Z"); got != want {
			t.Errorf("%q: got %v, want %v", content, got, want)
		}
	}
}
