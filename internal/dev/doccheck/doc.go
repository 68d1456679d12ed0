// Package doccheck holds the tests of the Markdown pages: every relative link
// must lead somewhere, and the tutorials' commands must print what they show.
package doccheck
