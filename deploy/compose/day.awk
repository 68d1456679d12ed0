# Prints a tick file for the generated book: a random walk of 6.5 hours from 2020-03-09 13:30 UTC.
function normal() { return (rand() + rand() + rand() - 1.5) * 2 }

BEGIN {
	print "time,symbol,value"
	open = 1583760600
	level = 100
	for (second = 0; second < 23400; second++) {
		level *= 1 + 0.0002 * normal()
		printf "%d,IDX,%.4f\n", open + second, level
		if (second % 5 == 0) printf "%d,VOL,%.4f\n", open + second, 0.2 * (100 / level) * (100 / level)
		if (second % 60 == 0) printf "%d,RATE,%.5f\n", open + second, 0.03 + (level - 100) / 10000
	}
}
