package registry

// cache holds values by schema id, and forgets the oldest when it is full.
type cache[V any] struct {
	maxEntries, maxBytes int

	entries map[int]V
	queue   []cacheEntry // oldest first
	bytes   int
}

type cacheEntry struct{ id, bytes int }

func (c *cache[V]) get(id int) (V, bool) {
	value, ok := c.entries[id]
	return value, ok
}

func (c *cache[V]) put(id int, value V, bytes int) {
	if c.entries == nil {
		c.entries = map[int]V{}
	}
	if _, known := c.entries[id]; !known {
		c.queue, c.bytes = append(c.queue, cacheEntry{id, bytes}), c.bytes+bytes
	}
	c.entries[id] = value
	for len(c.queue) > c.maxEntries || c.bytes > c.maxBytes {
		delete(c.entries, c.queue[0].id)
		c.queue, c.bytes = c.queue[1:], c.bytes-c.queue[0].bytes
	}
}
