// Package check tests the chart, the Compose file, the alert rules and the
// dashboard against their schemas and against the program itself.
//
// It is a module of its own, so that Helm and Kubernetes stay out of the
// program's dependencies. Its tests need promtool, Java and Maven on the PATH.
package check
