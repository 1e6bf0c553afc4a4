//go:build integration

package integration

import (
	"os"
	"os/exec"
	"path"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"testing"

	"github.com/compose-spec/compose-go/v2/loader"
	"github.com/compose-spec/compose-go/v2/types"

	"cptgw/internal/server/plant"
	"cptgw/internal/sim"
	"cptgw/logix"
)

// loadCompose validates the file as `docker compose` does, with these variables set.
func loadCompose(t *testing.T, variables types.Mapping) (*types.Project, error) {
	t.Helper()
	root, err := filepath.Abs("..")
	if err != nil {
		t.Fatal(err)
	}
	return loader.LoadWithContext(t.Context(), types.ConfigDetails{
		WorkingDir: root, Environment: variables,
		ConfigFiles: []types.ConfigFile{{Filename: filepath.Join(root, "docker-compose.yml")}},
	}, loader.WithProfiles(strings.Fields(variables["COMPOSE_PROFILES"])))
}

func composeCluster(t *testing.T) types.Services {
	t.Helper()
	project, err := loadCompose(t, types.Mapping{"GRAFANA_PASSWORD": "chosen", "COMPOSE_PROFILES": "cluster"})
	if err != nil {
		t.Fatal(err)
	}
	return project.Services
}

func composeServices(t *testing.T) types.Services {
	t.Helper()
	project, err := loadCompose(t, types.Mapping{"GRAFANA_PASSWORD": "chosen"})
	if err != nil {
		t.Fatal(err)
	}
	if got, want := project.ServiceNames(), []string{"cptgw", "grafana", "prometheus", "sim"}; !slices.Equal(got, want) {
		t.Fatalf("the services are %v, want %v", got, want)
	}
	return project.Services
}

// composeFile returns the file that a container finds at name.
func composeFile(t *testing.T, service types.ServiceConfig, name string) string {
	t.Helper()
	for _, volume := range service.Volumes {
		if rest, ok := strings.CutPrefix(name, volume.Target); ok && volume.Type == types.VolumeTypeBind {
			content, err := os.ReadFile(volume.Source + rest)
			if err != nil {
				t.Fatal(err)
			}
			return string(content)
		}
	}
	t.Fatalf("%s mounts nothing at %s", service.Name, name)
	return ""
}

func TestComposeHasNoDefaultPassword(t *testing.T) {
	for _, variables := range []types.Mapping{{}, {"GRAFANA_PASSWORD": ""}} {
		if _, err := loadCompose(t, variables); err == nil || !strings.Contains(err.Error(), "choose a password") {
			t.Errorf("with %v: got %v", variables, err)
		}
	}
	if got := composeServices(t)["grafana"].Environment["GF_SECURITY_ADMIN_PASSWORD"]; got == nil || *got != "chosen" {
		t.Error("Grafana does not get the password")
	}
}

func TestComposeIsPinnedAndOnLoopback(t *testing.T) {
	pinned := regexp.MustCompile(`^\w+/\w+:v?\d+\.\d+\.\d+$`)
	for name, service := range composeCluster(t) {
		if service.Build == nil && !pinned.MatchString(service.Image) {
			t.Errorf("%s: the image %q is not owner/name:x.y.z", name, service.Image)
		}
		if name == "prometheus" && len(service.Ports) > 0 {
			t.Error("Prometheus has no password, and publishes a port")
		}
		for _, port := range service.Ports {
			if port.HostIP != "127.0.0.1" {
				t.Errorf("%s publishes port %d on %q", name, port.Target, port.HostIP)
			}
		}
		for _, volume := range service.Volumes {
			if volume.Type != types.VolumeTypeBind {
				continue
			}
			// A mounted file would miss a save by rename, and the clone's own folder holds .env.
			if _, err := os.ReadDir(volume.Source); err != nil || !volume.ReadOnly || !strings.Contains(volume.Source, "/configs/") {
				t.Errorf("%s mounts %s, which is no read-only folder in configs: %v", name, volume.Source, err)
			}
		}
	}
}

func TestComposeGivesEachGatewayAVolume(t *testing.T) {
	const state = "/var/lib/cptgw"
	image, err := os.ReadFile("../Dockerfile")
	for _, line := range []string{"VOLUME " + state, "ENV STATE_DIRECTORY=" + state, "/out" + state} {
		if !strings.Contains(string(image), line+"\n") {
			t.Errorf("the Dockerfile lacks %q: %v", line, err)
		}
	}
	users := map[string]string{}
	for name, service := range composeCluster(t) {
		if service.Build == nil || len(service.Command) > 0 {
			continue // it is no gateway
		}
		i := slices.IndexFunc(service.Volumes, func(v types.ServiceVolumeConfig) bool {
			return v.Target == state && v.Type == types.VolumeTypeVolume && v.Source != "" && !v.ReadOnly
		})
		if i < 0 {
			t.Fatalf("%s has no named volume at %s", name, state)
		}
		users[service.Volumes[i].Source] = name
	}
	if len(users) != 4 {
		t.Errorf("want four gateways, each with its own volume: %v", users)
	}
}

func TestComposeServicesFindEachOther(t *testing.T) {
	services := composeServices(t)
	const provisioning = "/etc/grafana/provisioning/"
	home := *services["grafana"].Environment["GF_DASHBOARDS_DEFAULT_HOME_DASHBOARD_PATH"]
	for _, link := range []struct{ service, file, holds string }{
		{"prometheus", "/etc/prometheus/prometheus.yml", "cptgw:9818"},
		{"prometheus", "/etc/prometheus/prometheus.yml", "/etc/prometheus/alerts.yml"},
		{"prometheus", "/etc/prometheus/alerts.yml", "cptgw_controller_up"},
		{"grafana", provisioning + "datasources/prometheus.yml", "http://prometheus:9090"},
		{"grafana", provisioning + "dashboards/cptgw.yml", "path: " + path.Dir(home)},
		{"grafana", home, "cptgw_controller_up"},
	} {
		if !strings.Contains(composeFile(t, services[link.service], link.file), link.holds) {
			t.Errorf("%s: %s lacks %q", link.service, link.file, link.holds)
		}
	}
}

func TestComposeConfigurationRunsOnTheSimulator(t *testing.T) {
	filler, err := plant.StartFiller(sim.Config{Family: logix.Family5580})
	if err != nil {
		t.Fatal(err)
	}
	defer filler.Close()
	before, after, found := strings.Cut(composeFile(t, composeServices(t)["cptgw"], "/etc/cptgw/cptgw.yaml"), "address: 'sim'")
	if !found {
		t.Fatal("the configuration does not dial the service sim")
	}
	config := filepath.Join(t.TempDir(), "cptgw.yaml")
	if err := os.WriteFile(config, []byte(before+"address: '"+filler.Addr()+"'"+after), 0o600); err != nil {
		t.Fatal(err)
	}
	output, err := exec.Command(buildGateway(t), "check", "--config", config).CombinedOutput()
	if err != nil || !strings.Contains(string(output), "0 errors, 0 warnings") {
		t.Errorf("check: %v\n%s", err, output)
	}
}

// The profile's gateways, with its variables and its configuration, on a real etcd.
func TestComposeClusterRuns(t *testing.T) {
	services, binary, etcd := composeCluster(t), buildGateway(t), startEtcd(t, "http")
	if services["etcd"].Command[0] != "etcd" || len(services["etcd"].Ports) > 0 {
		t.Errorf("etcd is %+v", services["etcd"])
	}
	content := composeFile(t, services["gateway-a"], "/etc/cptgw/cptgw.yaml")
	for _, name := range []string{"sim1", "sim2", "sim3"} {
		filler, err := plant.StartFiller(sim.Config{})
		if err != nil || services[name].Command[0] != "sim" {
			t.Fatal(name, err)
		}
		t.Cleanup(func() { filler.Close() })
		content = strings.Replace(content, "address: '"+name+"'", "address: '"+filler.Addr()+"'", 1)
	}
	if strings.Contains(content, "address: 'sim") {
		t.Fatal("the configuration dials a service that does not exist")
	}
	config := saveFile(t, "cptgw.yaml", content)
	var gateways []*gatewayProcess
	for _, name := range []string{"gateway-a", "gateway-b", "gateway-c"} {
		for variable, value := range services[name].Environment {
			t.Setenv(variable, strings.Replace(*value, "http://etcd:2379", etcd.url, 1))
		}
		gateways = append(gateways, startGatewayProcess(t, binary, config, services[name].Hostname))
	}
	for _, g := range gateways {
		g.awaitSum("cptgw_cluster_members", 3)
		g.awaitSum("cptgw_controller_owned", 1)
	}
}

func TestComposeBuildGetsEveryPackage(t *testing.T) {
	ignore, err := os.ReadFile("../.dockerignore")
	if err != nil {
		t.Fatal(err)
	}
	packages, err := exec.Command("go", "list", "-deps", "cptgw/cmd/cptgw").Output()
	if err != nil {
		t.Fatal(err)
	}
	for name := range strings.FieldsSeq(string(packages)) {
		if parts := strings.Split(name, "/"); parts[0] == "cptgw" && !slices.Contains(strings.Fields(string(ignore)), "!"+parts[1]) {
			t.Errorf(".dockerignore keeps %s from the build; add !%s", name, parts[1])
		}
	}
}
