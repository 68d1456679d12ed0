package portfolio

import (
	"bufio"
	"bytes"
	"fmt"
	"math/big"
	"math/rand/v2"
	"os"
	"path/filepath"
	"strconv"
	"testing"
	"time"

	"github.com/parquet-go/parquet-go"

	"github.com/intraval/intraval/internal/base/table"
)

// benchmarkRow is stored as pyarrow would: nullable, and with dictionaries where values repeat.
type benchmarkRow struct {
	ID            string  `parquet:"id,optional,plain"`
	Segment       string  `parquet:"segment,optional,dict"`
	Sex           string  `parquet:"sex,optional,dict"`
	BirthDay      int32   `parquet:"birth_date,optional,date,dict"`
	Term          float64 `parquet:"term,optional,dict"`
	AccountValue  float64 `parquet:"account_value,optional"`
	DeathBenefit  string  `parquet:"death_benefit,optional,dict"`
	DeathBase     float64 `parquet:"death_base,optional"`
	LivingBenefit string  `parquet:"living_benefit,optional,dict"`
	LivingBase    float64 `parquet:"living_base,optional"`
	RiderFee      float64 `parquet:"rider_fee,optional,dict"`
}

// BenchmarkLoad reads a million contracts from CSV and from Parquet, as they are and through a mapping.
func BenchmarkLoad(b *testing.B) {
	const contracts = 1_000_000
	var text, columnar bytes.Buffer
	csv, rows := bufio.NewWriter(&text), make([]benchmarkRow, contracts)
	fmt.Fprintln(csv, "id,segment,sex,birth_date,term,account_value,death_benefit,death_base,living_benefit,living_base,rider_fee")
	random := rand.New(rand.NewPCG(1, 1))
	pick := func(words ...string) string { return words[random.IntN(len(words))] }
	amount := func() float64 { return float64(1_000_000+random.IntN(50_000_000)) / 100 }
	for i := range rows {
		r := benchmarkRow{
			"P-" + strconv.Itoa(i), pick("retail", "group"), pick("M", "F"), int32(-1 - random.IntN(9000)), float64(1+random.IntN(120)) / 4,
			amount(), pick("return", "ratchet"), amount(), "accumulation", amount(), float64(1+random.IntN(200)) / 10_000,
		}
		rows[i] = r
		fmt.Fprintf(csv, "%s,%s,%s,%s,%g,%.2f,%s,%.2f,%s,%.2f,%g\n", r.ID, r.Segment, r.Sex, time.Unix(int64(r.BirthDay)*86400, 0).UTC().Format(time.DateOnly),
			r.Term, r.AccountValue, r.DeathBenefit, r.DeathBase, r.LivingBenefit, r.LivingBase, r.RiderFee)
	}
	if err := csv.Flush(); err != nil {
		b.Fatal(err)
	}
	if err := parquet.Write(&columnar, rows, parquet.Compression(&parquet.Snappy)); err != nil {
		b.Fatal(err)
	}
	mapping := []Column{
		{"sex", "sex", table.Recipe{Values: map[string]string{"M": "male", "F": "female"}}},
		{"rider_fee", "rider_fee", table.Recipe{Scale: big.NewRat(1, 10)}},
		{"death_base", "death_base", table.Recipe{Scale: big.NewRat(1, 100)}},
	}
	for _, format := range []struct {
		name    string
		content []byte
	}{{"csv", text.Bytes()}, {"parquet", columnar.Bytes()}} {
		path := filepath.Join(b.TempDir(), "contracts")
		if err := os.WriteFile(path, format.content, 0o600); err != nil {
			b.Fatal(err)
		}
		options := testOptions("x")
		load := func(b *testing.B) {
			b.ReportAllocs()
			for b.Loop() {
				if p, err := Read(path, options); err != nil || len(p.Contracts) != contracts {
					b.Fatal(err)
				}
			}
		}
		b.Run(format.name, load)
		options.Columns = mapping
		b.Run(format.name+"-mapped", load)
	}
}
