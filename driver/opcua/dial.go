package opcua

import (
	"cmp"
	"context"
	"crypto/x509"
	"errors"
	"fmt"
	"io"
	"net"
	"net/url"
	"slices"
	"sync/atomic"
	"time"

	gopcua "github.com/gopcua/opcua"
	"github.com/gopcua/opcua/ua"
)

// channelRequests is how many round trips open a channel: TCP, hello and open.
const channelRequests = 3

// A dialer opens one session after another with a server.
type dialer struct {
	Options
	// sessionTimeout is how long the server is asked to keep a silent session.
	sessionTimeout time.Duration
	// channelLifetime is how long a channel's keys are asked to last.
	channelLifetime time.Duration
	// orphan is a session whose end the server did not acknowledge.
	orphan atomic.Pointer[ticket]
}

func newDialer(o Options) (*dialer, error) {
	o, err := o.checked()
	return &dialer{Options: o, sessionTimeout: 20 * time.Second, channelLifetime: time.Hour}, err
}

// dial returns as soon as ctx ends. The library's first handshake heeds only a
// deadline, so an abandoned attempt runs out and tidies up on its own.
func (d *dialer) dial(ctx context.Context) (*session, error) {
	var s *session
	outcome := make(chan error)
	go func() {
		var err error
		s, err = d.tryEachAddress(ctx)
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
		if err != nil {
			return nil, fmt.Errorf("connect to %s: %w", d.URL, err)
		}
		return s, nil
	case <-ctx.Done():
		return nil, fmt.Errorf("connect to %s: %w", d.URL, ctx.Err())
	}
}

// tryEachAddress makes up for the library, which tries only a host name's first
// address, such as ::1 for localhost.
func (d *dialer) tryEachAddress(ctx context.Context) (*session, error) {
	s, err := d.open(ctx, d.URL)
	var unreachable *net.OpError
	if !errors.As(err, &unreachable) || unreachable.Op != "dial" {
		return s, err
	}
	endpoint := d.parsedURL()
	lookup, cancel := context.WithTimeout(ctx, d.Timeout)
	defer cancel()
	hosts, _ := net.DefaultResolver.LookupHost(lookup, endpoint.Hostname())
	for _, host := range hosts {
		endpoint.Host = net.JoinHostPort(host, cmp.Or(endpoint.Port(), "4840"))
		if endpoint.Host == fmt.Sprint(unreachable.Addr) {
			continue
		}
		var other *net.OpError
		if s, err = d.open(ctx, endpoint.String()); !errors.As(err, &other) {
			break
		}
	}
	return s, err
}

func (d *dialer) parsedURL() *url.URL {
	u, _ := url.Parse(d.URL) // checked by newDialer
	return u
}

// A route is what one connection knows before it has a session.
type route struct {
	url      string
	endpoint *ua.EndpointDescription
	password string
	// server and own are nil without security.
	server *x509.Certificate
	own    *identity
}

func (d *dialer) open(ctx context.Context, url string) (*session, error) {
	r, err := d.plan(ctx, url)
	if err != nil {
		return nil, err
	}
	client, err := d.openChannel(ctx, url, r.channelOptions()...)
	if err != nil {
		// The library turns a server's error message into a bare end of file.
		return nil, r.explainRejection(err, io.EOF)
	}
	s := &session{dialer: d, client: client, timeout: d.Timeout, stopKeepAlive: func() {}}
	if err := s.start(ctx, r); err != nil {
		s.close()
		return nil, r.explainRejection(err)
	}
	return s, nil
}

// plan settles a connection's security. Without any there is nothing to discover.
func (d *dialer) plan(ctx context.Context, url string) (r *route, err error) {
	r = &route{url: url, endpoint: &ua.EndpointDescription{
		SecurityMode: ua.MessageSecurityModeNone, SecurityPolicyURI: ua.SecurityPolicyURINone,
		UserIdentityTokens: []*ua.UserTokenPolicy{{PolicyID: "Anonymous"}},
	}}
	if r.password, err = d.password(); err != nil || !d.secured() {
		return r, err
	}
	trust, err := loadTrust(d.Trust)
	if err != nil {
		return nil, fmt.Errorf("trust: %w", err)
	}
	endpoints, err := d.discover(ctx, url)
	if err != nil {
		return nil, err
	}
	if r.endpoint, err = d.chooseEndpoint(endpoints); err != nil {
		return nil, err
	}
	if r.server, err = trust.verify(r.endpoint.ServerCertificate, d.parsedURL().Hostname()); err != nil {
		return nil, err
	}
	r.own, err = d.identity()
	return r, err
}

func (d *dialer) discover(ctx context.Context, url string) (endpoints []*ua.EndpointDescription, err error) {
	client, err := d.openChannel(ctx, url)
	if err != nil {
		return nil, err
	}
	defer func() { _ = guard(context.WithoutCancel(ctx), farewell, client.Close) }()
	err = guard(ctx, d.Timeout, func(ctx context.Context) error {
		reply, err := client.GetEndpoints(ctx)
		if err == nil {
			endpoints = reply.Endpoints
		}
		return err
	})
	return endpoints, err
}

// openChannel gives a client without a session. It is never repaired or reused:
// the library's own reconnection has no back-off.
func (d *dialer) openChannel(ctx context.Context, url string, security ...gopcua.Option) (*gopcua.Client, error) {
	client, err := gopcua.NewClient(url, append(security,
		gopcua.AutoReconnect(false),
		gopcua.DialTimeout(d.Timeout),
		gopcua.RequestTimeout(d.Timeout),
		gopcua.Lifetime(d.channelLifetime))...)
	if err != nil {
		return nil, err
	}
	if err := guard(ctx, channelRequests*d.Timeout, client.Dial); err != nil {
		_ = guard(context.WithoutCancel(ctx), farewell, client.Close)
		return nil, err
	}
	return client, nil
}

func (r *route) channelOptions() []gopcua.Option {
	if r.own == nil {
		return nil
	}
	endpoint := *r.endpoint
	endpoint.ServerCertificate = r.server.Raw // the library cannot read a chain
	return []gopcua.Option{
		gopcua.SecurityFromEndpoint(&endpoint, ua.UserTokenTypeAnonymous),
		gopcua.Certificate(slices.Clip(r.own.certificate.Raw)), // the library appends to it
		gopcua.PrivateKey(r.own.key),
	}
}

var certificateRejections = []error{
	ua.StatusBadSecurityChecksFailed, ua.StatusBadCertificateUntrusted, ua.StatusBadCertificateInvalid,
	ua.StatusBadCertificateTimeInvalid, ua.StatusBadCertificateURIInvalid, ua.StatusBadCertificateUseNotAllowed,
	ua.StatusBadCertificateRevoked, ua.StatusBadCertificateRevocationUnknown, ua.StatusBadCertificateChainIncomplete,
}

// explainRejection adds the remedy to an error that points at the client's certificate.
func (r *route) explainRejection(err error, otherSigns ...error) error {
	if r.own == nil || !isAny(err, append(otherSigns, certificateRejections...)...) {
		return err
	}
	c := r.own.certificate
	return fmt.Errorf("the server seems to reject ctrld's certificate; have its owner trust %s (%s, valid %s to %s), "+
		"often by moving it from the server's rejected list, and check the server's clock: %w",
		r.own.path, fingerprint(c), c.NotBefore.Format(time.DateOnly), c.NotAfter.Format(time.DateOnly), err)
}

func isAny(err error, targets ...error) bool {
	return slices.ContainsFunc(targets, func(target error) bool { return errors.Is(err, target) })
}
