// Package benchmark measures the service from outside, as a feed and a
// subscriber see it. It builds the program and runs it as a process of its own:
//
//	go test -run '^$' -bench Service -benchtime 1x ./internal/dev/benchmark
//	go test -run '^$' -bench Replicas -benchtime 1x ./internal/dev/benchmark
//	go test -run '^$' -bench Totals -benchtime 1x ./internal/dev/benchmark
//	go test -run '^$' -bench Parts -benchtime 1x ./internal/dev/benchmark
//
// INTRAVAL_BENCHMARK_BOOKS lists Service's and Parts's books, each a book
// file's absolute path, PATH:CONTRACTS to repeat that book's rows up to a size,
// or KIND:CONTRACTS for a synthetic one. INTRAVAL_BENCHMARK_BROKERS names brokers
// to use instead of the embedded one; topics are created there and deleted again.
package benchmark
