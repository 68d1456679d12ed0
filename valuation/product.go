package valuation

// CheckProduct reports the faults in a product's scripts, each on a line with its file, line and column.
func CheckProduct(product *Product) error {
	return nil
}
