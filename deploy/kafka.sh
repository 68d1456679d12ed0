#!/usr/bin/env bash
# Runs Apache Kafka on 127.0.0.1, for trials and tests. It needs Java 17 or
# later, and Maven for the first run.
set -euo pipefail

usage() {
	cat >&2 <<-'END'
		usage: kafka.sh up [BROKERS]        run 1 to 3 brokers until Ctrl-C
		       kafka.sh broker ID BROKERS   become one broker of such a cluster
		       kafka.sh fetch               only download Kafka

		KAFKA_PORT     the first broker's port, 9092; the others follow it, and the
		               controller listens 3 above it
		KAFKA_DIR      where the topics are kept; without it, "up" discards them.
		               A file ID.properties there overrides that broker's settings
		KAFKA_VERSION  4.2.1
	END
	exit 2
}

readonly version=${KAFKA_VERSION:-4.2.1}
readonly port=${KAFKA_PORT:-9092}
readonly jars=${XDG_CACHE_HOME:-$HOME/.cache}/intraval/kafka-$version
readonly java=(java -Xms64m -Xmx384m -XX:+UseSerialGC -XX:TieredStopAtLevel=1 -cp "$jars/*"
	-Dorg.slf4j.simpleLogger.defaultLogLevel=warn -Dorg.slf4j.simpleLogger.showDateTime=true)

need() {
	command -v "$1" >/dev/null || { echo "kafka.sh: $1 is not installed" >&2 && exit 1; }
}

# The folder of jars appears only when it is complete.
fetch() {
	need java
	[[ -d $jars ]] && return
	need mvn
	mkdir -p "$(dirname "$jars")"
	local work
	work=$(mktemp -d "$jars.XXXXXX")
	cat >"$work/pom.xml" <<-END
		<project>
		  <modelVersion>4.0.0</modelVersion>
		  <groupId>intraval</groupId><artifactId>kafka</artifactId><version>1</version>
		  <dependencies>
		    <dependency><groupId>org.apache.kafka</groupId><artifactId>kafka_2.13</artifactId><version>$version</version></dependency>
		    <dependency><groupId>org.slf4j</groupId><artifactId>slf4j-simple</artifactId><version>1.7.36</version></dependency>
		  </dependencies>
		</project>
	END
	echo "Downloading Apache Kafka $version into $jars" >&2
	if mvn --batch-mode --quiet --file "$work/pom.xml" dependency:copy-dependencies -DoutputDirectory=jars >&2; then
		[[ -d $jars ]] || mv "$work/jars" "$jars"
	fi
	rm -rf "$work"
	[[ -d $jars ]]
}

# Broker 1 is also the only controller. The short timers let a test see a
# failover, a compaction or a deletion within seconds.
settings() {
	local id=$1 brokers=$2
	local roles=broker listeners=PLAINTEXT://127.0.0.1:$((port + id - 1))
	if ((id == 1)); then
		roles+=,controller
		listeners+=,CONTROLLER://127.0.0.1:$((port + 3))
	fi
	cat <<-END
		node.id=$id
		process.roles=$roles
		listeners=$listeners
		listener.security.protocol.map=PLAINTEXT:PLAINTEXT,CONTROLLER:PLAINTEXT,SASL_SSL:SASL_SSL
		controller.listener.names=CONTROLLER
		controller.quorum.voters=1@127.0.0.1:$((port + 3))
		log.dirs=$KAFKA_DIR/$id
		default.replication.factor=$brokers
		offsets.topic.replication.factor=$brokers
		offsets.topic.num.partitions=1
		transaction.state.log.replication.factor=$brokers
		transaction.state.log.num.partitions=1
		transaction.state.log.min.isr=1
		auto.create.topics.enable=false
		group.initial.rebalance.delay.ms=0
		broker.heartbeat.interval.ms=500
		broker.session.timeout.ms=6000
		initial.broker.registration.timeout.ms=300000
		log.initial.task.delay.ms=0
		log.retention.check.interval.ms=500
		log.cleaner.backoff.ms=500
		log.cleaner.dedupe.buffer.size=8388608
		num.network.threads=2
		num.io.threads=2
	END
	if [[ -f $KAFKA_DIR/$id.properties ]]; then
		cat "$KAFKA_DIR/$id.properties"
	fi
}

broker() {
	local id=$1 brokers=$2
	local file=${KAFKA_DIR:?must name a folder for the topics}/$id.generated.properties
	mkdir -p "$KAFKA_DIR"
	settings "$id" "$brokers" >"$file"
	if [[ ! -f $KAFKA_DIR/$id/meta.properties ]]; then
		"${java[@]}" kafka.tools.StorageTool format --config "$file" --cluster-id aW50cmF2YWwtbG9jYWwtMQ >/dev/null
	fi
	exec "${java[@]}" kafka.Kafka "$file"
}

# Latest first, since the others need the controller to stop cleanly.
stop_brokers() {
	local pid
	for pid in "${running[@]}"; do
		kill "$pid" 2>/dev/null || true
		wait "$pid" || true
	done
	[[ -z $scratch ]] || rm -rf "$scratch"
}

up() {
	local brokers=$1 id addresses=
	running=() scratch=
	if [[ -z ${KAFKA_DIR:-} ]]; then
		scratch=$(mktemp -d)
		KAFKA_DIR=$scratch
	fi
	trap stop_brokers EXIT
	trap 'exit 0' INT TERM
	for ((id = 1; id <= brokers; id++)); do
		broker "$id" "$brokers" &
		running=($! "${running[@]}")
		addresses+=,127.0.0.1:$((port + id - 1))
	done
	for ((id = 1; id <= brokers; id++)); do
		until (: <>"/dev/tcp/127.0.0.1/$((port + id - 1))") 2>/dev/null; do
			kill -0 "${running[brokers - id]}" 2>/dev/null || { echo "kafka.sh: broker $id did not start" >&2 && exit 1; }
			sleep 0.2
		done
	done
	echo "export INTRAVAL_BROKERS=${addresses#,}"
	wait
}

case $* in
fetch) fetch ;;
up | "up "[1-3])
	fetch
	up "${2:-1}"
	;;
"broker "[1-3]" "[1-3])
	fetch
	broker "$2" "$3"
	;;
*) usage ;;
esac
