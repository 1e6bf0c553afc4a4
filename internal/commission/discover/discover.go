// Package discover finds the controllers behind addresses that a user names.
// It sends no broadcast, follows no route to another network, and reads only
// each device's identity and the name of its project.
package discover

import (
	"context"
	"sync"

	"golang.org/x/time/rate"

	"cptgw/internal/base/address"
)

// parallelAddresses is how many addresses are asked at a time. Most of a range is silent
// for the whole timeout.
const parallelAddresses = 32

// Answer is what was found behind one address.
type Answer struct {
	Controllers []Device
	Err         error // if not nil, the list may be incomplete
}

// Search asks every target, and returns the answers in the targets' order. perSecond bounds connection
// attempts and requests together. progress is called with each answer as it comes, one call at a time.
// A target that was not reached before ctx ended has an empty answer.
func (l Link) Search(ctx context.Context, targets []address.Target, perSecond int, progress func(Answer)) []Answer {
	l.pace = rate.NewLimiter(rate.Limit(perSecond), 1).Wait
	answers := make([]Answer, len(targets))
	var (
		asking   sync.WaitGroup
		mu       sync.Mutex
		underWay = make(chan struct{}, parallelAddresses)
	)
	for i, target := range targets {
		if underWay <- struct{}{}; ctx.Err() != nil {
			break
		}
		asking.Go(func() {
			defer func() { <-underWay }()
			answers[i].Controllers, answers[i].Err = l.Controllers(ctx, target)
			mu.Lock()
			defer mu.Unlock()
			progress(answers[i])
		})
	}
	asking.Wait()
	return answers
}
