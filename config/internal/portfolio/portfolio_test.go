package portfolio

import (
	"fmt"
	"math"
	"reflect"
	"strings"
	"testing"
	"time"

	"github.com/intraval/intraval/internal/base/table"
	"github.com/intraval/intraval/valuation"
)

func testOptions(funds ...string) Options {
	lives := valuation.MortalityTable{FirstAge: 5, Rates: make([]float64, 111)}
	book := &valuation.Book{Mortality: valuation.Mortality{Male: lives, Female: lives}}
	for _, name := range funds {
		book.Funds = append(book.Funds, valuation.Fund{Name: name, Fee: 0.003})
	}
	return Options{Book: book, Date: time.Date(2020, 3, 6, 0, 0, 0, 0, time.UTC)}
}

func readText(content string, options Options) (*Portfolio, error) {
	return read("p.csv", strings.NewReader(content), options, func() (int, error) { return 0, nil })
}

func checkContracts(t *testing.T, content string, options Options, want ...valuation.Contract) *Portfolio {
	t.Helper()
	p, err := readText(content, options)
	if err != nil {
		t.Fatal(err)
	}
	if !reflect.DeepEqual(p.Contracts, want) {
		t.Errorf("got  %+v\nwant %+v", p.Contracts, want)
	}
	return p
}

const everyColumn = `ID,Segment,Gender,birth_date,maturity_date,fund_b,Fund A,count,death_benefit,death_base,living_benefit,living_base_type,living_base,rollup_rate,withdrawal_rate,withdrawal_balance,settle_balance,income_ratio,annuity_rate,renewal_term,base_fee,rider_fee,agent
007,NA,Female,1960-03-06,2030-03-06,2,1,2.5,Balance,NA,Withdrawal,,100,0.04,5%,,Yes,,,,0.0125,0.005,Kim
2,,m,1959-09-05,2020-03-06,,3,,Roll-up,50,income,ratchet,60,0.04,,,,0.9,0.03,10,,,
3,,M,6-Mar-60,6-Mar-70,0,0,,none,9,accumulation,return,60,,,,,,,10,,,
`

func TestOwnLayout(t *testing.T) {
	p := checkContracts(t, everyColumn, testOptions("a", "b"),
		valuation.Contract{
			ID: "007", Segment: "NA", Sex: valuation.Female, AgeYears: 60, TermYears: 10, Holdings: []float64{1, 2}, Count: 2.5,
			DeathBenefit: valuation.BalanceBase, LivingBenefit: valuation.Withdrawal, LivingBaseType: valuation.ReturnBase,
			LivingBase: 100, WithdrawalRate: 0.05, WithdrawalBalance: 100, SettleBalance: true, BaseFee: 0.0125, RiderFee: 0.005,
		},
		valuation.Contract{
			ID: "2", AgeYears: 60.5, Holdings: []float64{3, 0}, Count: 1, // 183 days of 366
			DeathBenefit: valuation.RollupBase, DeathBase: 50, RollupRate: 0.04, LivingBenefit: valuation.Income,
			LivingBaseType: valuation.RatchetBase, LivingBase: 60, AnnuityRate: 0.03, HasAnnuityRate: true,
		},
		valuation.Contract{
			ID: "3", AgeYears: 60, TermYears: 50, Holdings: []float64{0, 0}, Count: 1,
			LivingBenefit: valuation.Accumulation, LivingBaseType: valuation.ReturnBase, LivingBase: 60, RenewalTermYears: 10,
		})
	if got := fmt.Sprint(p.Notes, p.Warnings); !strings.Contains(got, "ignored: agent]") || !strings.Contains(got, "matured_contracts") || !strings.Contains(got, "1 of 3") {
		t.Errorf("notes and warnings: %s", got)
	}
}

const ganValdezFile = `recordID,survivorShip,gender,productType,issueDate,matDate,birthDate,currentDate,baseFee,riderFee,rollUpRate,gbAmt,gmwbBalance,wbWithdrawalRate,FundValue1,FundNum1,FundFee1
1,0.5,F,ABRU,1/4/2010,1/5/2030,2/3/2010,28/2/2020,0.02,0.006,0.05,100,0,0,80,1,0.003
2,1,M,DBWB,1/4/2010,1/1/2021,2/3/2010,28/2/2020,0.02,0.009,0,100,40,0.05,70,1,0.004
3,1,M,IBRP,1/4/2010,1/1/2021,2/3/2010,28/2/2020,0.02,0.006,0,100,0,0,0,1,0.003
`

func TestGanValdezLayout(t *testing.T) {
	p := checkContracts(t, ganValdezFile, testOptions("1"),
		valuation.Contract{
			ID: "1", Segment: "ABRU", Sex: valuation.Female, Count: 0.5, AgeYears: 10, TermYears: 124.0 / 12, Holdings: []float64{80},
			LivingBenefit: valuation.Accumulation, LivingBaseType: valuation.RollupBase, LivingBase: 100, RollupRate: 0.05,
			RenewalTermYears: 241.0 / 12, BaseFee: 0.02, RiderFee: 0.006,
		},
		valuation.Contract{
			ID: "2", Segment: "DBWB", Count: 1, AgeYears: 10, TermYears: 1, Holdings: []float64{70},
			DeathBenefit: valuation.BalanceBase, DeathBase: 100, LivingBenefit: valuation.Withdrawal, LivingBaseType: valuation.RatchetBase,
			LivingBase: 100, WithdrawalRate: 0.05, WithdrawalBalance: 40, SettleBalance: true, BaseFee: 0.02, RiderFee: 0.009,
		},
		valuation.Contract{
			ID: "3", Segment: "IBRP", Count: 1, AgeYears: 10, TermYears: 1, Holdings: []float64{0},
			LivingBenefit: valuation.Income, LivingBaseType: valuation.ReturnBase, LivingBase: 100,
			AnnuityRate: 0.05, HasAnnuityRate: true, BaseFee: 0.02, RiderFee: 0.006,
		})
	if len(p.Warnings) != 2 || p.Warnings[0].Code != "fund_fee_mismatch" || p.Warnings[1].Code != "portfolio_date_mismatch" {
		t.Errorf("warnings: %v", p.Warnings)
	}
	if got := len(products.meanings); got != 2*19 {
		t.Errorf("%d spellings of the 19 products", got)
	}
}

// oneContract is a sound file of one row, with the given name=value cells on top.
func oneContract(changes string) string {
	names, cells := []string{"id", "sex", "age", "term", "account_value"}, map[string]string{
		"id": "1", "sex": "M", "age": "60", "term": "10", "account_value": "100",
	}
	for change := range strings.FieldsSeq(changes) {
		name, cell, _ := strings.Cut(change, "=")
		if _, ok := cells[name]; !ok {
			names = append(names, name)
		}
		cells[name] = cell
	}
	row := make([]string, len(names))
	for i, name := range names {
		row[i] = cells[name]
	}
	return strings.Join(names, ",") + "\n" + strings.Join(row, ",") + "\n"
}

func TestFaultsNameTheirPlaceAndCause(t *testing.T) {
	for changes, want := range map[string]string{
		"id=":                               "line 2, column id: an id is needed",
		"sex=X":                             `line 2, column sex: "X" is not M or F`,
		"age=4.9":                           "column age: the age 4.9 is outside the mortality table",
		"age=116":                           "runs from 5 to 115",
		"term=120":                          "column term",
		"account_value=-1":                  `column account_value: "-1" is negative`,
		"account_value=NA":                  "column account_value: an amount is needed",
		"rider_fee=0.5":                     "write 0.005 or 0.5%",
		"rider_fee=#N/A":                    "column rider_fee",
		"rollup_rate=5":                     "write 0.05 or 5%",
		"birth_date=1970-03-06":             "column age: 60 disagrees with birth_date",
		"fund_x=90":                         "not the sum of the funds",
		"death_benefit=rachet":              "did you mean ratchet?",
		"death_benefit=return":              "return needs death_base",
		"death_benefit=balance":             "balance needs living_benefit to be withdrawal",
		"death_base=5":                      "a base but no death_benefit",
		"death_benefit=rollup death_base=5": "rollup needs rollup_rate",

		"living_benefit=accumulation living_base=":                            "column living_base",
		"living_benefit=withdrawal living_base=5":                             "needs withdrawal_rate",
		"living_benefit=income living_base=5":                                 "income_ratio or annuity_rate",
		"living_benefit=income living_base=5 income_ratio=0.9 annuity_rate=0": "leave one of the two empty",
		"living_benefit=income living_base=5 living_base_type=balance":        "column living_base_type",

		"rider_fees=0.01":   "line 1, column rider_fees: did you mean rider_fee?",
		"fee_rider=0.01":    "did you mean rider_fee?",
		"rider_fee_bps=50":  "did you mean rider_fee?",
		"cuont=2":           "did you mean count?",
		"withdraw_rate=0.1": "did you mean withdrawal_rate?",
		"fund_bonds=5":      "column fund_bonds: the book file has no such fund",
		"Age=61":            "twice",
	} {
		p, err := readText(oneContract(changes), testOptions("x"))
		if p != nil || err == nil || !strings.Contains(err.Error(), want) || !strings.HasPrefix(err.Error(), "p.csv: line ") {
			t.Errorf("%s: got %v, want %q", changes, err, want)
		}
	}
}

func TestOtherColumnsAreIgnored(t *testing.T) {
	options := testOptions("x")
	options.IgnoreColumns = []string{"Rider Fees"}
	others := "rider_fees=1 country=US county=Kent amount=1 agent=A team=B page=1 issue_age=50 issue_date=x death_date= funding=a name=n"
	if _, err := readText(oneContract(others), options); err != nil {
		t.Error(err)
	}
}

func TestEachFundNeedsAColumn(t *testing.T) {
	if _, err := readText(oneContract(""), testOptions("a", "b")); err == nil || !strings.Contains(err.Error(), "no column fund_a or fund_b") {
		t.Errorf("got %v", err)
	}
	if _, err := readText(oneContract("fund_a=100"), testOptions("a", "b")); err != nil {
		t.Errorf("account_value shows that fund b is empty, yet: %v", err)
	}
}

func TestTwentyBadRowsAreReportedTogether(t *testing.T) {
	_, err := readText(oneContract("")+strings.Repeat("1,M,60,10,100\n", 25), testOptions("x"))
	lines := strings.Split(fmt.Sprint(err), "\n")
	if len(lines) != 21 || lines[19] != `p.csv: line 22, column id: duplicate id "1", which line 2 has too` || lines[20] != "and 5 more" {
		t.Errorf("got %v", err)
	}
}

func TestTooManyRowsAreRefusedEarly(t *testing.T) {
	var content strings.Builder
	content.WriteString(oneContract(""))
	for i := range 2 * blockContracts {
		fmt.Fprintf(&content, "c%d,M,60,10,100\n", i)
	}
	_, err := read("p.csv", strings.NewReader(content.String()), testOptions("x"), func() (int, error) { return 0, table.ErrTooManyRows })
	if err == nil || !strings.Contains(err.Error(), "limit") {
		t.Errorf("got %v", err)
	}
}

func FuzzRead(f *testing.F) {
	f.Add(everyColumn, "a b")
	f.Add(ganValdezFile, "1")
	f.Add("id;sex;age;term;account_value;rider_fee\n1;F;60,5;10;1.234,50 €;0,5%\n", "x")
	f.Fuzz(func(t *testing.T, content, funds string) {
		names := strings.Fields(funds)
		if len(names) == 0 || len(names) > 4 {
			return
		}
		p, err := readText(content, testOptions(names...))
		if err != nil {
			return
		}
		ids := map[string]bool{"": true}
		for _, c := range p.Contracts {
			for _, x := range append([]float64{c.Count, c.AgeYears, c.DeathBase, c.LivingBase, c.RiderFee}, c.Holdings...) {
				if !(x >= 0) || math.IsInf(x, 0) || math.IsNaN(c.TermYears) || ids[c.ID] {
					t.Fatalf("accepted %+v", c)
				}
			}
			ids[c.ID] = true
		}
	})
}

func TestWeightsAreReadOrRefused(t *testing.T) {
	for _, name := range []string{"policy_count", "PolCount", "No.OfPolicies", "n_contracts"} {
		if p, err := readText(oneContract(name+"=7"), testOptions("x")); err != nil || p.Contracts[0].Count != 7 {
			t.Errorf("%s: got %+v, %v", name, p, err)
		}
	}
	for name := range strings.FieldsSeq(`weight sample_weight wgt n policies num_pols init_pols_if policies_in_force lives multiplier
		scaling_factor survivorship quantity model_point_count inforce_count Anzahl_Verträge exposure`) {
		if _, err := readText(oneContract(name+"=7"), testOptions("x")); err == nil || !strings.Contains(err.Error(), "how many contracts") {
			t.Errorf("%s: got %v", name, err)
		}
	}
	if _, err := readText(oneContract("count=1 policy_count=7"), testOptions("x")); err == nil {
		t.Error("one of two counts was ignored")
	}
	if _, err := readText(oneContract("claim_count=1 premium_frequency=12 account=5 discount=1 policy_no=5"), testOptions("x")); err != nil {
		t.Error(err)
	}
}

func TestDoubtfulDatesAndUnits(t *testing.T) {
	const births, maturities = "id,sex,birth_date,term,account_value\n", "id,sex,age,maturity_date,account_value\n"
	for content, want := range map[string]string{
		births + "1,F,10958,5,1\n2,M,9000,5,1\n":                            `line 3, column birth_date: the age 95 is in doubt`,
		births + "1,F,20000,5,1\n2,M,4000,5,1\n":                            `"4000" was read as 1910-12-13`,
		births + "1,F,22000,5,1\n2,M,9000,5,1\n":                            "", // the first would be unborn if counted from 1960
		births + "1,F,1924-08-21,5,1\n":                                     "",
		births + "1,F,30/12/1899,5,1\n":                                     "placeholder",
		births + "1,F,0001-01-01,5,1\n":                                     "placeholder",
		births + "1,F,1902-05-07,5,1\n":                                     "an age above 115",
		maturities + "1,F,60,9999-12-31,1\n":                                "placeholder",
		maturities + "1,F,60,2030-01-01,1\n2,F,60,27546,1\n":                `matured 45 years ago must be a placeholder or a slip: "27546" was read as 1975-06-01`,
		maturities + "1,F,60,2019-01-01,1\n2,F,60,43000,1\n":                "every contract has matured by as_of, 2020-03-06",
		oneContract("term=0"):                                               "every contract has matured",
		oneContract("age=10 term=500%"):                                     "is a percentage",
		oneContract("account_value=5EUR") + "2,F,60,5,USD 7\n":              "is in USD, but an earlier amount is in EUR",
		oneContract("account_value=€5") + "2,F,60,5,£7\n":                   "is in £",
		oneContract("account_value=US$5") + "2,F,60,5,$7\n3,F,60,5,7 USD\n": "",

		"id,sex,birth_date,maturity_date,account_value\n1,F,9000,45000,1\n": "",
	} {
		if _, err := readText(content, testOptions("x")); (err == nil) != (want == "") || !strings.Contains(fmt.Sprint(err), want) {
			t.Errorf("%q: got %v, want %q", content, err, want)
		}
	}
}

func widePortfolio(columns int, prefix string) string {
	var names strings.Builder
	for i := range columns - 5 {
		fmt.Fprintf(&names, ";%s%d", prefix, i)
	}
	return "id;sex;age;term;account_value" + names.String() + "\n1;M;60;10;100" + strings.Repeat(";", columns-5) + "\n"
}

func TestColumnsHaveALimit(t *testing.T) {
	if p, err := readText(widePortfolio(table.MaxColumns, "x"), testOptions("x")); err != nil || len(p.Unread) != table.MaxColumns-5 || len(p.Notes[0]) > 1000 {
		t.Errorf("at the limit: %v", err)
	}
	for _, prefix := range []string{"x", "a_longer_name_"} {
		if _, err := readText(widePortfolio(100_000, prefix), testOptions("x")); err == nil || !strings.Contains(err.Error(), "16384") {
			t.Errorf("got %v", err)
		}
	}
}

func BenchmarkWideHeader(b *testing.B) {
	for _, columns := range []int{table.MaxColumns / 16, table.MaxColumns, 100_000} {
		b.Run(fmt.Sprint(columns), func(b *testing.B) {
			content := widePortfolio(columns, "x")
			for b.Loop() {
				if _, err := readText(content, testOptions("x")); (err == nil) != (columns <= table.MaxColumns) {
					b.Fatal(err)
				}
			}
		})
	}
}
