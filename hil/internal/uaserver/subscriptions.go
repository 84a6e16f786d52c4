package uaserver

import (
	"bytes"
	"context"
	"slices"
	"time"

	"github.com/gopcua/opcua/ua"
)

// Limits for each session.
const (
	maxSubscriptions = 100
	maxPublishes     = 100
)

// A subscription reports, once an interval, the items whose value or status has
// changed. It queues only the latest value, and keeps nothing to send again.
type subscription struct {
	id       uint32
	session  *session
	interval time.Duration
	// keepAlive and lifetime are counted in intervals, as are silent and starved.
	keepAlive, lifetime uint32
	silent, starved     uint32
	sequence            uint32
	items               []*item
	// sampled is the server's count of changes when the items were last sampled.
	sampled uint64
	ended   chan struct{}
}

type item struct {
	id, handle uint32
	node       *ua.ReadValueID
	isPoint    bool
	// reported is the last status and value sent, encoded; nil before the first.
	reported []byte
}

type publishCall struct {
	call
	acknowledgements int
}

func (sub *subscription) end() {
	close(sub.ended)
	delete(sub.session.subscriptions, sub.id)
}

func (s *Server) serveSubscriptions() {
	serveInSession(s, s.createSubscription)
	serveInSession(s, deleteSubscriptions)
	serveInSession(s, s.createItems)
	serveInSession(s, deleteItems)
	serveInSession(s, queuePublish)
	serveInSession(s, func(c call, _ *ua.SetMonitoringModeRequest) ua.Response {
		return c.fault(ua.StatusBadServiceUnsupported)
	})
}

func (s *Server) createSubscription(c call, r *ua.CreateSubscriptionRequest) ua.Response {
	if len(c.session.subscriptions) >= maxSubscriptions {
		return c.fault(ua.StatusBadTooManySubscriptions)
	}
	sub := &subscription{
		id:       s.nextID(),
		session:  c.session,
		interval: revise(r.RequestedPublishingInterval, 10*time.Millisecond, time.Hour),
		ended:    make(chan struct{}),
	}
	// A keep-alive draws the next Publish, which must come before the session expires.
	sub.keepAlive = max(1, min(r.RequestedMaxKeepAliveCount, uint32(c.session.timeout/2/sub.interval)))
	sub.lifetime = max(r.RequestedLifetimeCount, 3*sub.keepAlive)
	sub.silent = sub.keepAlive // the first interval always sends a message
	c.session.subscriptions[sub.id] = sub
	s.publishers.Go(func() { s.publish(sub) })
	return &ua.CreateSubscriptionResponse{
		ResponseHeader:            c.ok(),
		SubscriptionID:            sub.id,
		RevisedPublishingInterval: float64(sub.interval.Milliseconds()),
		RevisedLifetimeCount:      sub.lifetime,
		RevisedMaxKeepAliveCount:  sub.keepAlive,
	}
}

func deleteSubscriptions(c call, r *ua.DeleteSubscriptionsRequest) ua.Response {
	return each(c, r.SubscriptionIDs, func(id uint32) ua.StatusCode {
		sub := c.session.subscriptions[id]
		if sub == nil {
			return ua.StatusBadSubscriptionIDInvalid
		}
		sub.end()
		return ua.StatusOK
	}, func(results []ua.StatusCode) ua.Response {
		return &ua.DeleteSubscriptionsResponse{ResponseHeader: c.ok(), Results: results}
	})
}

func (s *Server) createItems(c call, r *ua.CreateMonitoredItemsRequest) ua.Response {
	sub := c.session.subscriptions[r.SubscriptionID]
	if sub == nil {
		return c.fault(ua.StatusBadSubscriptionIDInvalid)
	}
	return each(c, r.ItemsToCreate, func(wanted *ua.MonitoredItemCreateRequest) *ua.MonitoredItemCreateResult {
		result := &ua.MonitoredItemCreateResult{
			RevisedSamplingInterval: float64(sub.interval.Milliseconds()),
			RevisedQueueSize:        1,
			FilterResult:            ua.NewExtensionObject(nil),
		}
		switch node := wanted.ItemToMonitor; {
		case s.library.Node(node.NodeID) == nil:
			result.StatusCode = ua.StatusBadNodeIDUnknown
		case len(sub.items) >= maxOperations:
			result.StatusCode = ua.StatusBadTooManyMonitoredItems
		default:
			_, isPoint := s.space.point(node.NodeID)
			result.MonitoredItemID = s.nextID()
			sub.items = append(sub.items, &item{
				id: result.MonitoredItemID, handle: wanted.RequestedParameters.ClientHandle, node: node, isPoint: isPoint,
			})
		}
		return result
	}, func(results []*ua.MonitoredItemCreateResult) ua.Response {
		return &ua.CreateMonitoredItemsResponse{ResponseHeader: c.ok(), Results: results}
	})
}

func deleteItems(c call, r *ua.DeleteMonitoredItemsRequest) ua.Response {
	sub := c.session.subscriptions[r.SubscriptionID]
	if sub == nil {
		return c.fault(ua.StatusBadSubscriptionIDInvalid)
	}
	return each(c, r.MonitoredItemIDs, func(id uint32) ua.StatusCode {
		i := slices.IndexFunc(sub.items, func(it *item) bool { return it.id == id })
		if i < 0 {
			return ua.StatusBadMonitoredItemIDInvalid
		}
		sub.items = slices.Delete(sub.items, i, i+1)
		return ua.StatusOK
	}, func(results []ua.StatusCode) ua.Response {
		return &ua.DeleteMonitoredItemsResponse{ResponseHeader: c.ok(), Results: results}
	})
}

func queuePublish(c call, r *ua.PublishRequest) ua.Response {
	switch {
	case len(c.session.subscriptions) == 0:
		return c.fault(ua.StatusBadNoSubscription)
	case len(c.session.publishes) >= maxPublishes:
		return c.fault(ua.StatusBadTooManyPublishRequests)
	}
	c.session.publishes = append(c.session.publishes, publishCall{c, len(r.SubscriptionAcknowledgements)})
	return nil
}

// publish runs a subscription until it ends.
func (s *Server) publish(sub *subscription) {
	ticker := time.NewTicker(sub.interval)
	defer ticker.Stop()
	for {
		select {
		case <-sub.ended:
			return
		case <-ticker.C:
			if to, message := s.nextMessage(sub); message != nil {
				// When the client has gone, the subscription starves and ends.
				_ = to.channel.SendResponseWithContext(context.Background(), to.id, message)
			}
		}
	}
}

// nextMessage advances a subscription one interval, and gives what is due, or nil.
func (s *Server) nextMessage(sub *subscription) (call, *ua.PublishResponse) {
	s.mu.Lock()
	defer s.mu.Unlock()
	if sub.session.subscriptions[sub.id] == nil {
		return call{}, nil
	}
	if len(sub.session.publishes) == 0 {
		if sub.starved++; sub.starved > sub.lifetime || sub.session.expired() {
			sub.end()
		}
		return call{}, nil
	}
	sub.starved = 0
	sub.silent++
	message := &ua.NotificationMessage{SequenceNumber: sub.sequence + 1, PublishTime: time.Now()}
	if changed := s.sample(sub); len(changed) > 0 {
		sub.sequence++
		message.NotificationData = []*ua.ExtensionObject{ua.NewExtensionObject(&ua.DataChangeNotification{MonitoredItems: changed})}
	} else if sub.silent < sub.keepAlive {
		return call{}, nil
	}
	sub.silent = 0
	to := sub.session.publishes[0]
	sub.session.publishes = sub.session.publishes[1:]
	return to.call, &ua.PublishResponse{
		ResponseHeader:      to.ok(),
		SubscriptionID:      sub.id,
		NotificationMessage: message,
		Results:             make([]ua.StatusCode, to.acknowledgements),
	}
}

// sample gives the items that differ from what was last reported.
func (s *Server) sample(sub *subscription) (changed []*ua.MonitoredItemNotification) {
	changes := s.changes.Load()
	for _, it := range sub.items {
		if it.isPoint && it.reported != nil && changes == sub.sampled {
			continue
		}
		value := s.space.read(it.node)
		bare := ua.DataValue{EncodingMask: value.EncodingMask & (ua.DataValueValue | ua.DataValueStatusCode), Value: value.Value, Status: value.Status}
		if encoded, err := bare.Encode(); err == nil && !bytes.Equal(encoded, it.reported) {
			it.reported = encoded
			changed = append(changed, &ua.MonitoredItemNotification{ClientHandle: it.handle, Value: value})
		}
	}
	sub.sampled = changes
	return changed
}
