package opcua

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"sync"
	"time"

	gopcua "github.com/gopcua/opcua"
	"github.com/gopcua/opcua/id"
	"github.com/gopcua/opcua/ua"
)

const (
	// maxBatch bounds the nodes in a request, so that replies stay small.
	maxBatch = 1000
	// farewell bounds the wait for a server to acknowledge the session's end.
	farewell = time.Second
	// startRequests is the most round trips from an open channel to a ready session.
	startRequests = 7
)

// A session is one connection to a server.
type session struct {
	dialer   *dialer
	client   *gopcua.Client
	timeout  time.Duration
	ticket   *ticket
	loggedIn bool

	namespaces            []string
	readLimit, writeLimit int

	stopKeepAlive context.CancelFunc
	keepingAlive  sync.WaitGroup
}

// start makes a ready session on an open channel.
func (s *session) start(ctx context.Context, r *route) error {
	err := guard(ctx, startRequests*s.timeout, func(ctx context.Context) error {
		s.endOrphan(ctx, r)
		if err := s.create(ctx, r); err != nil {
			return err
		}
		if err := s.activate(ctx, r.password); err != nil {
			return err
		}
		s.loggedIn = true
		if err := s.learnNamespaces(ctx); err != nil {
			return err
		}
		return s.learnLimits(ctx)
	})
	if err != nil {
		return err
	}
	alive, stop := context.WithCancel(context.WithoutCancel(ctx))
	s.stopKeepAlive = stop
	period := max(min(s.ticket.lifetime, s.dialer.sessionTimeout)/4, 50*time.Millisecond)
	s.keepingAlive.Go(func() { s.keepAlive(alive, period) })
	return nil
}

// guard runs a library call with a deadline. The library panics on some replies.
func guard(ctx context.Context, timeout time.Duration, call func(context.Context) error) (err error) {
	ctx, cancel := context.WithTimeout(ctx, timeout)
	defer cancel()
	defer func() {
		if cause := recover(); cause != nil {
			err = fmt.Errorf("the server's reply could not be handled: %v", cause)
		}
	}()
	return call(ctx)
}

// call sends a request in the session, and gives its reply.
func call[Reply ua.Response](ctx context.Context, s *session, request ua.Request) (reply Reply, err error) {
	var token *ua.NodeID
	if s.ticket != nil {
		token = s.ticket.token
	}
	err = guard(ctx, s.timeout, func(ctx context.Context) error {
		return s.client.SecureChannel().SendRequest(ctx, request, token, func(response ua.Response) error {
			var ok bool
			if reply, ok = response.(Reply); !ok {
				return fmt.Errorf("the server answered %T with %T", request, response)
			}
			return nil
		})
	})
	return reply, err
}

// close ends the session, as servers allow only a few, and then the connection.
func (s *session) close() {
	s.stopKeepAlive()
	s.keepingAlive.Wait()
	s.end()
	_ = guard(context.Background(), farewell, s.client.Close)
}

func attribute(node *ua.NodeID, which ua.AttributeID) *ua.ReadValueID {
	return &ua.ReadValueID{NodeID: node, AttributeID: which, DataEncoding: &ua.QualifiedName{}}
}

func serverValue(number uint32) []*ua.ReadValueID {
	return []*ua.ReadValueID{attribute(ua.NewNumericNodeID(0, number), ua.AttributeIDValue)}
}

// valueAs gives a result's value, if it is good and a T.
func valueAs[T any](result *ua.DataValue) (value T, ok bool) {
	if result.Value != nil && isGood(result.Status) {
		value, ok = result.Value.Value().(T)
	}
	return value, ok
}

func (s *session) learnNamespaces(ctx context.Context) error {
	results, err := s.readBatch(ctx, serverValue(id.Server_NamespaceArray))
	if err != nil {
		return err
	}
	var ok bool
	if s.namespaces, ok = valueAs[[]string](results[0]); !ok {
		return errors.New("the server does not list its namespaces")
	}
	return nil
}

// learnLimits reads the server's operation limits. Zero or absent means none.
func (s *session) learnLimits(ctx context.Context) error {
	s.readLimit = cmp.Or(s.dialer.MaxNodes, maxBatch)
	s.writeLimit = s.readLimit
	if s.dialer.MaxNodes != 0 {
		return nil
	}
	for number, limit := range map[uint32]*int{
		id.Server_ServerCapabilities_OperationLimits_MaxNodesPerRead:  &s.readLimit,
		id.Server_ServerCapabilities_OperationLimits_MaxNodesPerWrite: &s.writeLimit,
	} {
		results, err := s.readBatch(ctx, serverValue(number))
		if err != nil {
			return err
		}
		if value, ok := numberIn(results[0].Value); ok && isGood(results[0].Status) && value >= 1 {
			*limit = int(min(value, maxBatch))
		}
	}
	return nil
}

// keepAlive holds the session open between slow polls. It ignores failures: the
// next poll meets the same fault and reports it.
func (s *session) keepAlive(ctx context.Context, period time.Duration) {
	ticker := time.NewTicker(period)
	defer ticker.Stop()
	for {
		select {
		case <-ctx.Done():
			return
		case <-ticker.C:
			_, _ = s.readBatch(ctx, serverValue(id.Server_ServerStatus_State))
		}
	}
}

func (s *session) read(ctx context.Context, nodes []*ua.ReadValueID) ([]*ua.DataValue, error) {
	return inBatches(ctx, nodes, &s.readLimit, s.readBatch)
}

func (s *session) write(ctx context.Context, values []*ua.WriteValue) ([]ua.StatusCode, error) {
	return inBatches(ctx, values, &s.writeLimit, s.writeBatch)
}

// inBatches sends the items at most *limit at a time, and gives the results up
// to the first failure. A server that takes fewer than it advertises refuses the
// whole request, so the limit is halved and nothing is done twice.
func inBatches[Item, Result any](ctx context.Context, items []Item, limit *int,
	send func(context.Context, []Item) ([]Result, error),
) ([]Result, error) {
	all := make([]Result, 0, len(items))
	for len(items) > 0 {
		n := min(len(items), *limit)
		results, err := send(ctx, items[:n])
		switch {
		case errors.Is(err, ua.StatusBadTooManyOperations) && n > 1:
			*limit = n / 2
		case err != nil:
			return all, err
		default:
			all, items = append(all, results...), items[n:]
		}
	}
	return all, nil
}

func (s *session) readBatch(ctx context.Context, nodes []*ua.ReadValueID) ([]*ua.DataValue, error) {
	reply, err := call[*ua.ReadResponse](ctx, s, &ua.ReadRequest{NodesToRead: nodes, TimestampsToReturn: ua.TimestampsToReturnSource})
	if err != nil {
		return nil, err
	}
	return reply.Results, checkCount(len(reply.Results), len(nodes))
}

func (s *session) writeBatch(ctx context.Context, values []*ua.WriteValue) ([]ua.StatusCode, error) {
	if err := ctx.Err(); err != nil {
		return nil, err
	}
	reply, err := call[*ua.WriteResponse](ctx, s, &ua.WriteRequest{NodesToWrite: values})
	if err != nil {
		return nil, err
	}
	return reply.Results, checkCount(len(reply.Results), len(values))
}

func checkCount(results, nodes int) error {
	if results != nodes {
		return fmt.Errorf("the server gave %d results for %d nodes", results, nodes)
	}
	return nil
}
