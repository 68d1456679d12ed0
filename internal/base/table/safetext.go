package table

import "strings"

// SafeText prepares text for a CSV cell. A spreadsheet runs a cell that starts
// like a formula, even a quoted one, so such text gets a leading apostrophe.
func SafeText(text string) string {
	visible := strings.TrimLeft(text, " ")
	if visible != "" && strings.IndexByte("=+-@\t\r\n", visible[0]) >= 0 {
		return "'" + text
	}
	return text
}
