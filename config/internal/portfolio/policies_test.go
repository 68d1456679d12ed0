package portfolio

import (
	"testing"

	"github.com/intraval/intraval/config/internal/productfile"
	"github.com/intraval/intraval/valuation"
)

func FuzzReadPolicies(f *testing.F) {
	options := testOptions("x")
	options.Book.Indices = []valuation.Index{{Name: "US"}, {Name: "EU"}}
	for _, name := range []string{"lifetime", "floor"} {
		product, err := productfile.FromLibrary(name, productfile.Options{})
		if err != nil {
			f.Fatal(err)
		}
		options.Book.Products = append(options.Book.Products, product)
	}
	const sound = `id,product,sex,age,term,duration,issue_date,joint_age,joint_sex,account_value,benefit_base,premium,rider_fee,investment,index,start_level,cap
1,lifetime,M,66,,,2016-05-01,63,F,104,115,100,1%,,,,
2,Floor,F,58,5.5,0.5,,,,,,,,100,eu,2900,0.15
3,,M,48,20,,,,,95,,,0.005,,,,
`
	if _, err := readText(sound, options); err != nil {
		f.Fatal(err)
	}
	f.Add(sound)
	f.Fuzz(func(t *testing.T, content string) {
		p, err := readText(content, options)
		if err != nil {
			return
		}
		for _, c := range p.Contracts {
			policy := c.Policy
			if policy == nil {
				continue
			}
			isSound := policy.DurationYears >= 0 && policy.DurationYears <= maxTermYears && policy.HasJoint == (policy.JointAgeYears > 0)
			for i, column := range policy.Product.Columns {
				least, most := productfile.Limits(&column)
				if column.Kind == valuation.IndexColumn {
					least, most = 0, 1
				}
				isSound = isSound && policy.Cells[i] >= least && policy.Cells[i] <= most
			}
			if !isSound {
				t.Errorf("accepted %+v", policy)
			}
		}
	})
}
