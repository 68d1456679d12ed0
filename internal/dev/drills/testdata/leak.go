package main

import "time"

var leaked [][]byte

// The drills' flag -leak adds this file to the program, which then loses 200 kB a second.
func init() {
	go func() {
		for range time.Tick(100 * time.Millisecond) {
			leaked = append(leaked, make([]byte, 20_000))
		}
	}()
}
