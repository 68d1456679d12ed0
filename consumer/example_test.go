package consumer_test

import (
	"context"
	"fmt"
	"log"
	"log/slog"

	"github.com/segmentio/kafka-go"

	"github.com/intraval/intraval/consumer"
	"github.com/intraval/intraval/internal/demo/embedded"
)

// Read stops at the offsets that it is given. Follow would go on to wait for more.
func ExampleConsumer_Read() {
	// A broker in the process stands in for yours.
	broker, err := embedded.Start(0, "market.ticks")
	if err != nil {
		log.Fatal(err)
	}
	client := &kafka.Client{Addr: kafka.TCP(broker.Addr()), Transport: &kafka.Transport{}}
	ctx := context.Background()

	tick := kafka.Record{Key: kafka.NewBytes([]byte("SPX")), Value: kafka.NewBytes([]byte(`{"value":2750.1}`))}
	_, err = client.Produce(ctx, &kafka.ProduceRequest{
		Topic: "market.ticks", RequiredAcks: kafka.RequireAll, Records: kafka.NewRecordReader(tick),
	})
	if err != nil {
		log.Fatal(err)
	}

	ticks := consumer.New(client, "market.ticks", slog.Default())
	start, end, err := ticks.Bounds(ctx)
	if err != nil {
		log.Fatal(err)
	}
	err = ticks.Read(ctx, start, end, func(batch consumer.Batch) {
		for _, record := range batch.Records {
			fmt.Printf("offset %d: %s %s\n", record.Offset, record.Key, record.Value)
		}
	})
	if err != nil {
		log.Fatal(err)
	}
	broker.Close()
	// Output: offset 0: SPX {"value":2750.1}
}
