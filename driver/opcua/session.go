package opcua

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"net"
	"net/url"
	"sync"
	"time"

	gopcua "github.com/gopcua/opcua"
	"github.com/gopcua/opcua/id"
	"github.com/gopcua/opcua/ua"
)

const (
	// maxBatch bounds the nodes in a request, so that replies stay small.
	maxBatch = 1000
	// connectRequests is how many round trips open a session: TCP, hello,
	// channel, create, activate, namespaces and limits.
	connectRequests = 7
	// farewell bounds the wait for a server to acknowledge the session's end.
	farewell = time.Second
)

// A session is one connection to a server. It is never repaired or reused: the
// library's own reconnection has no back-off.
type session struct {
	client                *gopcua.Client
	timeout               time.Duration
	readLimit, writeLimit int

	stopKeepAlive context.CancelFunc
	keepingAlive  sync.WaitGroup
}

// dial opens a session. The library tries only a host name's first address, such as
// ::1 for localhost, so the others are tried here when that one cannot be reached.
func dial(ctx context.Context, o Options, lifetime time.Duration) (*session, error) {
	s, err := openSession(ctx, o, lifetime)
	var unreachable *net.OpError
	if !errors.As(err, &unreachable) || unreachable.Op != "dial" {
		return s, err
	}
	endpoint, _ := url.Parse(o.URL) // checked by New
	lookup, cancel := context.WithTimeout(ctx, o.Timeout)
	defer cancel()
	hosts, _ := net.DefaultResolver.LookupHost(lookup, endpoint.Hostname())
	for _, host := range hosts {
		endpoint.Host = net.JoinHostPort(host, cmp.Or(endpoint.Port(), "4840"))
		if endpoint.Host == fmt.Sprint(unreachable.Addr) {
			continue
		}
		o.URL = endpoint.String()
		if s, err = openSession(ctx, o, lifetime); err == nil {
			break
		}
	}
	return s, err
}

func openSession(ctx context.Context, o Options, lifetime time.Duration) (*session, error) {
	client, err := gopcua.NewClient(o.URL, append(securityOptions(),
		gopcua.ApplicationName("ctrld"),
		gopcua.AutoReconnect(false),
		gopcua.DialTimeout(o.Timeout),
		gopcua.RequestTimeout(o.Timeout),
		gopcua.SessionTimeout(lifetime))...)
	if err != nil {
		return nil, err
	}
	alive, stop := context.WithCancel(context.Background())
	s := &session{client: client, timeout: o.Timeout, readLimit: maxBatch, writeLimit: maxBatch, stopKeepAlive: stop}
	if err := s.connect(ctx); err != nil {
		return nil, err
	}
	if err := s.learnLimits(ctx); err != nil {
		s.close()
		return nil, err
	}
	if granted := client.Session().RevisedTimeout(); granted > 0 {
		lifetime = min(lifetime, granted)
	}
	s.keepingAlive.Go(func() { s.keepAlive(alive, max(lifetime/4, 50*time.Millisecond)) })
	return s, nil
}

func securityOptions() []gopcua.Option {
	return []gopcua.Option{gopcua.SecurityPolicy(ua.SecurityPolicyURINone), gopcua.SecurityMode(ua.MessageSecurityModeNone)}
}

// connect returns as soon as ctx ends. The library's first handshake heeds only
// a deadline, so an abandoned attempt runs out and tidies up on its own.
func (s *session) connect(ctx context.Context) error {
	outcome := make(chan error)
	go func() {
		err := guard(ctx, connectRequests*s.timeout, s.client.Connect)
		if err == nil && s.client.Session() == nil {
			err = errors.New("the server's session could not be verified")
		}
		if err != nil {
			s.close()
		}
		select {
		case outcome <- err:
		case <-ctx.Done():
			if err == nil {
				s.close()
			}
		}
	}()
	select {
	case err := <-outcome:
		if errors.Is(err, ua.StatusBadSecurityPolicyRejected) || errors.Is(err, ua.StatusBadIdentityTokenRejected) ||
			errors.Is(err, ua.StatusBadIdentityTokenInvalid) || errors.Is(err, ua.StatusBadUserAccessDenied) {
			return fmt.Errorf("the server must allow anonymous sessions with security None: %w", err)
		}
		return err
	case <-ctx.Done():
		return ctx.Err()
	}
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

// close ends the session, as servers allow only a few, and then the connection.
func (s *session) close() {
	s.stopKeepAlive()
	s.keepingAlive.Wait()
	_ = guard(context.Background(), min(s.timeout, farewell), s.client.Close) // a dead link cannot acknowledge
}

func serverValue(number uint32) []*ua.ReadValueID {
	return []*ua.ReadValueID{{NodeID: ua.NewNumericNodeID(0, number), AttributeID: ua.AttributeIDValue}}
}

// learnLimits reads the server's operation limits. Zero or absent means none.
func (s *session) learnLimits(ctx context.Context) error {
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

func (s *session) readBatch(ctx context.Context, nodes []*ua.ReadValueID) (results []*ua.DataValue, err error) {
	err = guard(ctx, s.timeout, func(ctx context.Context) error {
		reply, err := s.client.Read(ctx, &ua.ReadRequest{NodesToRead: nodes, TimestampsToReturn: ua.TimestampsToReturnSource})
		if err != nil {
			return err
		}
		results = reply.Results
		return checkCount(len(results), len(nodes))
	})
	return results, err
}

func (s *session) writeBatch(ctx context.Context, values []*ua.WriteValue) (results []ua.StatusCode, err error) {
	err = guard(ctx, s.timeout, func(ctx context.Context) error {
		reply, err := s.client.Write(ctx, &ua.WriteRequest{NodesToWrite: values})
		if err != nil {
			return err
		}
		results = reply.Results
		return checkCount(len(results), len(values))
	})
	return results, err
}

func checkCount(results, nodes int) error {
	if results != nodes {
		return fmt.Errorf("the server gave %d results for %d nodes", results, nodes)
	}
	return nil
}
