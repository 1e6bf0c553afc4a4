package commission

import (
	"context"
	"slices"
	"time"

	"cptgw/cip"
	"cptgw/logix"
)

// OwnerReplyTime returns the median time that a read of an owner tag takes.
// The tag need not exist, since the controller's refusal is a reply too.
func OwnerReplyTime(ctx context.Context, client *cip.Client) (time.Duration, error) {
	var times [5]time.Duration
	for i := range times {
		began := time.Now()
		if _, err := client.ReadWords(ctx, logix.Path{Segments: []logix.Segment{{Name: "GW_Owner"}}}); err != nil {
			return 0, err
		}
		times[i] = time.Since(began)
	}
	slices.Sort(times[:])
	return times[len(times)/2], nil
}
