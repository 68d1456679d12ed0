// Package valuation values a book of variable annuities: a book and quotes go
// in, and figures come out. It knows no Kafka, clock, file or environment.
//
// A [Book] is a portfolio of contracts with its assumptions. Quotes give a
// [Market]. A [Figure] is a value with its standard error.
//
// [MonteCarlo] simulates every contract, which takes seconds. An [Engine] does
// that once, to make an anchor. For each later market it simulates only a few
// thousand contracts, and its surrogate, a small neural network that is
// fine-tuned from its prior weights, estimates the change in all the others. A
// [Revaluation] then takes milliseconds, whatever the size of the book.
//
// A [Total] gives the figures of several books as one's, wherever their engines run.
//
// The same calls in the same order give the same figures, on any number of cores.
package valuation
