package state_test

import (
	"context"
	"errors"
	"fmt"
	"log"
	"log/slog"

	"github.com/segmentio/kafka-go"

	"github.com/intraval/intraval/internal/demo/embedded"
	"github.com/intraval/intraval/state"
)

// A second owner finds the first one's checkpoint, and the first learns that it has lost the book.
func ExampleStore_Claim() {
	// A broker in the process stands in for yours.
	broker, err := embedded.Start(0, "intraval.state")
	if err != nil {
		log.Fatal(err)
	}
	client := &kafka.Client{Addr: kafka.TCP(broker.Addr()), Transport: &kafka.Transport{}}
	ctx := context.Background()

	store := state.NewStore(client, "intraval.state", slog.Default())
	first, _, err := store.Claim(ctx, "annuities", 1)
	if err != nil {
		log.Fatal(err)
	}
	if err := first.Save(ctx, state.Checkpoint{Anchor: []byte("anchor"), Progress: []byte("weights")}); err != nil {
		log.Fatal(err)
	}

	second, found, err := store.Claim(ctx, "annuities", 1)
	if err != nil {
		log.Fatal(err)
	}
	fmt.Printf("epoch %d resumes from the %s of epoch %d\n", second.Epoch(), found.Checkpoint.Progress, first.Epoch())

	_, err = first.Check(ctx)
	fmt.Println("superseded:", errors.Is(err, state.ErrSuperseded))
	broker.Close()
	// Output:
	// epoch 2 resumes from the weights of epoch 1
	// superseded: true
}
