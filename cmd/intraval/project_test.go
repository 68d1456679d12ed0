package main

import "testing"

func TestProject(t *testing.T) {
	args := []string{"project", "--book", writePutBook(t), "--method", "polynomial", "--samples"}
	wantText(t, mustInvoke(t, append(args, "2048")...).stdout, "99.5%", "Capital for each year", "Liability today", "Monte Carlo")
	wantText(t, mustInvoke(t, append(args, "2048", "--format", "json")...).stdout, `"book":"puts"`, `"samples":2048`, `"year":3`, `"warnings":[`)
	if got := invoke(t.Context(), append(args, "0")...); got.code != exitUsage {
		t.Errorf("no samples: %+v", got)
	}
}
