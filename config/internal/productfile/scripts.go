package productfile

import (
	"errors"
	"fmt"
	"regexp"
	"strconv"
	"strings"

	"github.com/intraval/intraval/config/internal/yamlfile"
	"github.com/intraval/intraval/valuation"
)

const keepLines = "YAML has joined this script's lines: put them below a |, as in step: |"

// readScript refuses lines that have been joined to a comment, which would pass without a fault.
func readScript(v yamlfile.Value) yamlfile.Passage {
	p := v.Passage()
	for _, join := range p.Joins {
		if at := strings.LastIndexAny(p.Text[:join], "#\n"); at >= 0 && p.Text[at] == '#' {
			v.Fail(keepLines)
			break
		}
	}
	return p
}

// UsesAccount reports whether a product's scripts may depend on the holdings.
func UsesAccount(product *valuation.Product) bool {
	return accountWords.MatchString(product.Start.Text) || accountWords.MatchString(product.Step.Text)
}

var accountWords = regexp.MustCompile(`\b(account|charge)\b`)

func scriptOf(p yamlfile.Passage) valuation.Script {
	origin := p.Origin()
	return valuation.Script{Text: p.Text, Line: origin.Line, Column: origin.Column}
}

// isTaken asks the language whether it keeps a name for itself.
func isTaken(name string) bool {
	return valuation.CheckProduct(&valuation.Product{
		Name: "probe", Columns: []valuation.Column{{Name: name}}, Step: valuation.Script{Text: "pass"}, OmitDeaths: true,
	}) != nil
}

// checkScripts returns the scripts' faults at their places in the file. The
// language cannot know those where YAML has folded lines or replaced escapes, so
// it is asked for places in the text, with step's lines numbered after all of start's.
func checkScripts(product valuation.Product, start, step yamlfile.Passage) error {
	linesBeforeStep := len(start.Text) + 2
	product.Start, product.Step = valuation.Script{Text: start.Text}, valuation.Script{Text: step.Text, Line: linesBeforeStep + 1}
	const standIn = "\x00" // a file's own name might be no UTF-8, and so no pattern
	file := product.File
	product.File = standIn
	err := valuation.CheckProduct(&product)
	if err == nil {
		return nil
	}
	var joined *yamlfile.Passage
	err = errors.New(placePattern.ReplaceAllStringFunc(err.Error(), func(found string) string {
		parts := placePattern.FindStringSubmatch(found)
		line, err := strconv.Atoi(parts[1])
		if err != nil {
			return file
		}
		column, _ := strconv.Atoi(parts[2])
		passage := start
		if line > linesBeforeStep {
			passage, line = step, line-linesBeforeStep
		}
		if passage.Joins != nil {
			joined = &passage
		}
		at := passage.InFile(yamlfile.Place{Line: line, Column: column})
		return fmt.Sprintf("%s:%d:%d", file, at.Line, at.Column)
	}))
	if joined != nil {
		at := joined.Origin()
		return fmt.Errorf("%w\n%s:%d:%d: %s", err, file, at.Line, at.Column, keepLines)
	}
	return err
}

var placePattern = regexp.MustCompile(`\x00(?::(\d+):(\d+))?`)
