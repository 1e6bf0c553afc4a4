//go:build integration

package integration

import (
	"context"
	"crypto/ecdsa"
	"crypto/elliptic"
	"crypto/rand"
	"crypto/x509"
	"encoding/pem"
	"errors"
	"net"
	"os"
	"os/exec"
	"slices"
	"strings"
	"syscall"
	"testing"
	"time"

	etcdclient "go.etcd.io/etcd/client/v3"
	"go.uber.org/zap"

	"cptgw/internal/server/credentials"
	"cptgw/tools/testkit"
)

// etcdServer is Debian's etcd, on loopback.
type etcdServer struct {
	t       *testing.T
	url     string
	flags   []string
	command *exec.Cmd
}

func freeAddress(t *testing.T) string {
	t.Helper()
	listener, err := net.Listen("tcp", "127.0.0.1:0")
	if err != nil {
		t.Fatal(err)
	}
	defer listener.Close()
	return listener.Addr().String()
}

func startEtcd(t *testing.T, scheme string, flags ...string) *etcdServer {
	t.Helper()
	e := &etcdServer{t: t, url: scheme + "://" + freeAddress(t), flags: flags}
	e.start()
	return e
}

// start has no data from before, which is the harder case.
func (e *etcdServer) start() {
	e.t.Helper()
	peer := "http://" + freeAddress(e.t)
	e.launch("--listen-peer-urls", peer, "--initial-advertise-peer-urls", peer, "--initial-cluster", "default="+peer)
}

func (e *etcdServer) launch(peerFlags ...string) {
	e.t.Helper()
	command := exec.Command("etcd", slices.Concat(
		[]string{"--data-dir", e.t.TempDir(), "--listen-client-urls", e.url, "--advertise-client-urls", e.url}, peerFlags, e.flags)...)
	if err := command.Start(); err != nil {
		e.t.Fatalf("install Debian's etcd-server: %v", err)
	}
	e.command = command
	e.t.Cleanup(e.kill)
}

func (e *etcdServer) kill() {
	_ = e.command.Process.Kill() // it may have ended
	_ = e.command.Wait()
}

const clusterControllers = 12

// awaitSpread waits until each gateway holds some, and each controller has one owner and one standby.
func awaitSpread(t *testing.T, gateways ...*gatewayProcess) {
	t.Helper()
	var since time.Time
	eventually(t, "the controllers are spread", func() bool {
		owned, standbys, connected, least := 0, 0, 0, clusterControllers
		for _, g := range gateways {
			share := g.sum(ownedMetric)
			owned, least = owned+share, min(least, share)
			standbys, connected = standbys+g.sum(standbyMetric), connected+g.sum("cptgw_controller_up")
		}
		if since.IsZero() || least == 0 || owned != clusterControllers || standbys != 2*owned || connected != 2*owned {
			since = time.Now()
		}
		return time.Since(since) > 2*time.Second // longer than the pause between two moves
	})
}

func TestClusterLosesEtcdAndThenAGateway(t *testing.T) {
	t.Parallel()
	binary, etcd := buildGateway(t), startEtcd(t, "http")
	plant, config := startCountedPlant(t, clusterControllers)
	start := func(node string) *gatewayProcess {
		return startGatewayProcess(t, binary, config, node, "--cluster.endpoints", etcd.url)
	}
	a, b := start("gateway-a"), start("gateway-b")
	awaitSpread(t, a, b)
	plant.look(t)

	c := start("gateway-c")
	awaitSpread(t, a, b, c)
	plant.look(t).want(t, "a third joins", c.sum(ownedMetric), handoverGap)

	share := b.sum(ownedMetric)
	b.order(true, "the gateway is drained", "drain")
	awaitSpread(t, a, c)
	plant.look(t).want(t, "one drains", share, handoverGap)
	b.order(true, "back in service", "drain", "--undo")
	awaitSpread(t, a, b, c)
	plant.look(t).want(t, "that is undone", share, handoverGap)

	etcd.kill()
	for _, g := range []*gatewayProcess{a, b, c} {
		g.awaitSum("cptgw_cluster_connected", 0)
		g.awaitLog("etcd cannot be used")
	}
	plant.look(t).want(t, "etcd is killed", 0, time.Second)

	share = a.sum(ownedMetric)
	a.signal(syscall.SIGKILL)
	plant.look(t).want(t, "a gateway is killed", share, takeoverGap)

	etcd.start()
	awaitSpread(t, b, c)
	plant.look(t).want(t, "etcd returns, empty", 0, time.Second)
}

func TestClusterStartsWithoutEtcd(t *testing.T) {
	t.Parallel()
	binary, etcd := buildGateway(t), startEtcd(t, "http")
	etcd.kill()
	plant, config := startCountedPlant(t, clusterControllers)
	a := startGatewayProcess(t, binary, config, "gateway-a", "--cluster.endpoints", etcd.url)
	plant.look(t)
	b := startGatewayProcess(t, binary, config, "gateway-b", "--cluster.endpoints", etcd.url)
	a.awaitSum(standbyMetric, clusterControllers)
	etcd.start()
	awaitSpread(t, a, b)
	plant.look(t).want(t, "etcd appears", b.sum(ownedMetric), handoverGap)
}

// A hand-over to another file would clear the valid tags, which evening out the load is not worth.
func TestClusterRebalancesOnlyToTheSameFile(t *testing.T) {
	t.Parallel()
	binary, etcd := buildGateway(t), startEtcd(t, "http")
	plant, config := startCountedPlant(t, clusterControllers)
	same := string(testkit.Must(os.ReadFile(config)))
	other := saveFile(t, "plant.yaml", strings.ReplaceAll(same, "Count + 1", "1 + Count"))
	a := startGatewayProcess(t, binary, config, "gateway-a", "--cluster.endpoints", etcd.url)
	plant.look(t)
	b := startGatewayProcess(t, binary, other, "gateway-b", "--cluster.endpoints", etcd.url)
	a.awaitSum(standbyMetric, clusterControllers)
	a.awaitLog("another configuration runs on") // long after the first move would have come
	plant.look(t).want(t, "another file joins", 0, time.Second)

	if err := os.WriteFile(other, []byte(same), 0o600); err != nil {
		t.Fatal(err)
	}
	b.signal(syscall.SIGHUP)
	awaitSpread(t, a, b)
	plant.look(t).want(t, "the files are the same", b.sum(ownedMetric), handoverGap)
}

// selfSigned serves as authority, server and client alike.
func selfSigned(t *testing.T) credentials.TLSFiles {
	t.Helper()
	key, err := ecdsa.GenerateKey(elliptic.P256(), rand.Reader)
	if err != nil {
		t.Fatal(err)
	}
	template := &x509.Certificate{
		NotAfter: time.Now().Add(time.Hour), IsCA: true, BasicConstraintsValid: true, IPAddresses: []net.IP{net.IPv4(127, 0, 0, 1)},
	}
	template.Subject.Organization = []string{"test"}
	certDER, errCert := x509.CreateCertificate(rand.Reader, template, template, key.Public(), key)
	keyDER, errKey := x509.MarshalPKCS8PrivateKey(key)
	if err := errors.Join(errCert, errKey); err != nil {
		t.Fatal(err)
	}
	cert := saveFile(t, "etcd.crt", string(pem.EncodeToMemory(&pem.Block{Type: "CERTIFICATE", Bytes: certDER})))
	return credentials.TLSFiles{CA: cert, Cert: cert, Key: saveFile(t, "etcd.key", string(pem.EncodeToMemory(&pem.Block{Type: "PRIVATE KEY", Bytes: keyDER})))}
}

// requirePassword admits the user gateway to the keys that the docs name, and no further.
func (e *etcdServer) requirePassword(files credentials.TLSFiles, password string) {
	e.t.Helper()
	security, errTLS := files.Config()
	client, err := etcdclient.New(etcdclient.Config{Endpoints: []string{e.url}, TLS: security, Logger: zap.NewNop()})
	if err := errors.Join(errTLS, err); err != nil {
		e.t.Fatal(err)
	}
	defer client.Close()
	ctx, cancel := context.WithTimeout(e.t.Context(), time.Minute)
	defer cancel()
	for _, user := range []string{"root", "gateway"} {
		_, errUser := client.UserAdd(ctx, user, password)
		_, errRole := client.RoleAdd(ctx, user)
		_, errGrant := client.UserGrantRole(ctx, user, user)
		err = errors.Join(err, errUser, errRole, errGrant)
	}
	_, errKeys := client.RoleGrantPermission(ctx, "gateway", "/cptgw/", etcdclient.GetPrefixRangeEnd("/cptgw/"), etcdclient.PermissionType(etcdclient.PermReadWrite))
	_, errEnable := client.AuthEnable(ctx)
	if err := errors.Join(err, errKeys, errEnable); err != nil {
		e.t.Fatal(err)
	}
}

func TestClusterUsesTLSAndAPassword(t *testing.T) {
	t.Parallel()
	binary, files := buildGateway(t), selfSigned(t)
	etcd := startEtcd(t, "https", "--cert-file", files.Cert, "--key-file", files.Key, "--client-cert-auth", "--trusted-ca-file", files.CA)
	etcd.requirePassword(files, "sesame")
	_, config := startCountedPlant(t, 1)
	start := func(node, password, ca string) *gatewayProcess {
		return startGatewayProcess(t, binary, config, node, "--cluster.endpoints", etcd.url,
			"--cluster.ca-file", ca, "--cluster.cert-file", files.Cert, "--cluster.key-file", files.Key,
			"--cluster.user", "gateway", "--cluster.password-file", saveFile(t, "password", password))
	}
	a, b := start("a", "\ufeffsesame\r\n", files.CA), start("b", "sesame", files.CA)
	start("wrong-password", "barley", files.CA).awaitLog("etcd cannot be used.*invalid user ID or password")
	start("wrong-authority", "sesame", selfSigned(t).CA).awaitLog("etcd cannot be used.*certificate")
	a.awaitSum("cptgw_cluster_members", 2)
	b.signal(syscall.SIGTERM)
	a.awaitSum("cptgw_cluster_members", 1)
}
