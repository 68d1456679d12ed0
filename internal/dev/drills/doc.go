// Package drills drives the built program against Apache Kafka, which it
// starts with deploy/kafka.sh. Its tests need Java and Maven, so they are behind
// a build tag:
//
//	go test -tags integration ./internal/dev/drills
package drills
