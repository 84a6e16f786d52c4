package opcua

import (
	"bytes"
	"context"
	"crypto/rand"
	"errors"
	"fmt"
	"slices"
	"time"

	"github.com/gopcua/opcua/ua"
)

// The session services are called here and not through the library, which does not
// hold a session to the trusted certificate, only logs a bad signature, and cannot
// close a session that failed to log in or lost its channel.

// A ticket is what it takes to use a session, or to claim it from another channel.
type ticket struct {
	token *ua.NodeID
	// certificate and nonce are the server's; the next log-in signs them.
	certificate, nonce []byte
	login              ua.UserTokenPolicy
	// lifetime is how long the server keeps the session in silence.
	lifetime time.Duration
	// lapses is when an orphaned session will have timed out.
	lapses time.Time
}

// create opens a session that has yet to log in.
func (s *session) create(ctx context.Context, r *route) error {
	request := &ua.CreateSessionRequest{
		ClientDescription: &ua.ApplicationDescription{
			ApplicationURI: "urn:ctrld", ProductURI: "urn:ctrld",
			ApplicationName: ua.NewLocalizedText("ctrld"), ApplicationType: ua.ApplicationTypeClient,
		},
		EndpointURL:             r.url,
		SessionName:             "ctrld-" + rand.Text()[:8],
		ClientNonce:             make([]byte, 32),
		RequestedSessionTimeout: float64(s.dialer.sessionTimeout.Milliseconds()),
	}
	_, _ = rand.Read(request.ClientNonce) // it never fails
	if r.own != nil {
		request.ClientCertificate = r.own.certificate.Raw
		request.ClientDescription.ApplicationURI = r.own.certificate.URIs[0].String()
	}
	reply, err := call[*ua.CreateSessionResponse](ctx, s, request)
	if err != nil {
		return err
	}
	t := &ticket{token: reply.AuthenticationToken, certificate: reply.ServerCertificate, nonce: reply.ServerNonce, lifetime: s.dialer.sessionTimeout}
	if reply.RevisedSessionTimeout >= 1 {
		t.lifetime = time.Duration(min(reply.RevisedSessionTimeout, float64(time.Hour.Milliseconds()))) * time.Millisecond
	}
	s.ticket = t
	if r.server != nil {
		t.certificate = slices.Clip(r.server.Raw) // the library appends to it
		if !bytes.HasPrefix(reply.ServerCertificate, t.certificate) {
			return errors.New("the server's session has another certificate than its endpoint")
		}
		if err := s.client.SecureChannel().VerifySessionSignature(t.certificate, request.ClientNonce, reply.ServerSignature.Signature); err != nil {
			return fmt.Errorf("the server's session has a wrong signature: %w", err)
		}
	}
	endpoint, err := s.dialer.confirmEndpoint(r.endpoint, reply.ServerEndpoints)
	if err == nil {
		t.login, err = s.dialer.chooseLogin(endpoint)
	}
	return err
}

// activate logs in, and ties the session to this channel.
func (s *session) activate(ctx context.Context, password string) error {
	t, channel, user := s.ticket, s.client.SecureChannel(), s.dialer.User
	signature, algorithm, err := channel.NewSessionSignature(t.certificate, t.nonce)
	if err != nil {
		return err
	}
	var token any = &ua.AnonymousIdentityToken{PolicyID: t.login.PolicyID}
	if user != "" {
		secret, cipher, err := channel.EncryptUserPassword(t.login.SecurityPolicyURI, password, t.certificate, t.nonce)
		if err != nil {
			return fmt.Errorf("encrypt the password: %w", err)
		}
		token = &ua.UserNameIdentityToken{PolicyID: t.login.PolicyID, UserName: user, Password: secret, EncryptionAlgorithm: cipher}
	}
	reply, err := call[*ua.ActivateSessionResponse](ctx, s, &ua.ActivateSessionRequest{
		ClientSignature:    &ua.SignatureData{Algorithm: algorithm, Signature: signature},
		LocaleIDs:          []string{"en"},
		UserIdentityToken:  ua.NewExtensionObject(token),
		UserTokenSignature: &ua.SignatureData{},
	})
	switch denied := isAny(err, ua.StatusBadUserAccessDenied, ua.StatusBadIdentityTokenRejected, ua.StatusBadIdentityTokenInvalid); {
	case denied && user != "":
		return fmt.Errorf("the server refused user %q; check the name and the password: %w", user, err)
	case denied:
		return fmt.Errorf("%s: %w", needsUser, err)
	case err == nil:
		t.nonce = reply.ServerNonce
	}
	return err
}

// end closes the session, or else leaves that to the next connection.
func (s *session) end() {
	if s.ticket == nil {
		return
	}
	ctx, cancel := context.WithTimeout(context.Background(), farewell)
	defer cancel()
	_, err := call[*ua.CloseSessionResponse](ctx, s, &ua.CloseSessionRequest{DeleteSubscriptions: true})
	if err != nil && s.loggedIn && !isAny(err, ua.StatusBadSessionIDInvalid, ua.StatusBadSessionClosed) {
		s.ticket.lapses = time.Now().Add(s.ticket.lifetime)
		s.dialer.orphan.Store(s.ticket)
	}
	s.ticket, s.loggedIn = nil, false
}

// endOrphan frees the place that a cut link left taken on the server. A session
// can be closed only from its own channel, so it is claimed first. There is one
// try: a session that cannot be claimed is gone, or will time out.
func (s *session) endOrphan(ctx context.Context, r *route) {
	orphan := s.dialer.orphan.Swap(nil)
	if orphan == nil || time.Now().After(orphan.lapses) || r.server != nil && !bytes.Equal(orphan.certificate, r.server.Raw) {
		return
	}
	s.ticket = orphan
	if s.activate(ctx, r.password) == nil {
		s.end()
	}
	s.ticket = nil
}
