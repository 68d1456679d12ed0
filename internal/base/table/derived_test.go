package table

import (
	"fmt"
	"math/big"
	"math/rand/v2"
	"strconv"
	"strings"
	"testing"
)

func TestScalingGivesTheNumberThatWouldHaveBeenWritten(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 2))
	for _, mark := range []string{".", ","} {
		content, cells := "name;amount\na;0"+mark+"5\n", []string{"0.5"}
		for range 1000 {
			whole := strconv.FormatInt(random.Int64()>>random.IntN(64)*int64(1-2*random.IntN(2)), 10)
			cell := whole + "." + fmt.Sprintf("%019d", random.Int64())[19-1-random.IntN(12):]
			content, cells = content+"a;"+strings.Replace(cell, ".", mark, 1)+"\n", append(cells, cell)
		}
		source, err := NewSource("t.csv", strings.NewReader(content), "")
		if err != nil {
			t.Fatal(err)
		}
		r, err := NewReader(source, Options{Columns: []string{"name", "amount"}})
		if err != nil {
			t.Fatal(err)
		}
		scales := map[int]*big.Rat{}
		for _, scale := range []*big.Rat{big.NewRat(1, 10_000), big.NewRat(1, 12), big.NewRat(1000, 1), big.NewRat(-5, 2)} {
			scales[r.Derive("scaled", 1, Recipe{Scale: scale})] = scale
		}
		for _, cell := range cells {
			r.Next()
			for column, scale := range scales {
				exact, _ := new(big.Rat).SetString(cell)
				want, _ := strconv.ParseFloat(exact.Mul(exact, scale).FloatString(200), 64)
				if got := r.Number(column); got != want || r.Fault() != nil {
					t.Fatalf("%s × %v: got %v, %v, want %v", cell, scale, got, r.Fault(), want)
				}
			}
		}
	}
}
