package check

import (
	"errors"
	"path/filepath"
	"reflect"
	"slices"
	"strings"
	"testing"

	corev1 "k8s.io/api/core/v1"
	"k8s.io/apimachinery/pkg/labels"
	"k8s.io/pod-security-admission/api"
	"k8s.io/pod-security-admission/policy"
)

func TestEveryValueSetGivesARestrictedRelease(t *testing.T) {
	evaluator, err := policy.NewEvaluator(policy.DefaultChecks(), nil)
	must(t, err)
	restricted := api.LevelVersion{Level: api.LevelRestricted, Version: api.LatestVersion()}
	for name, args := range valueSets(t) {
		t.Run(name, func(t *testing.T) {
			run(t, helm, append([]string{"lint", "--strict", chart}, args...)...)
			r := render(t, args...)
			pod := r.deployment.Spec.Template
			if verdict := policy.AggregateCheckResults(evaluator.EvaluatePod(restricted, &pod.ObjectMeta, &pod.Spec)); !verdict.Allowed {
				t.Errorf("the restricted profile forbids %s", verdict.ForbiddenDetail())
			}
			must(t, r.checkReferences())
		})
	}
}

// checkReferences finds the selectors and names that lead nowhere, which no schema can.
func (r *release) checkReferences() (faults error) {
	expect := func(holds bool, fault string) {
		if !holds {
			faults = errors.Join(faults, errors.New(fault))
		}
	}
	selects := func(selector, target labels.Set) bool {
		return len(selector) > 0 && selector.AsSelector().Matches(target)
	}
	pod, container := r.deployment.Spec.Template, r.container()
	hasPort := func(name string) bool {
		return slices.ContainsFunc(container.Ports, func(port corev1.ContainerPort) bool { return port.Name == name })
	}
	expect(selects(r.deployment.Spec.Selector.MatchLabels, pod.Labels), "the Deployment misses its pods")
	expect(selects(r.service.Spec.Selector, pod.Labels), "the Service misses the pods")
	expect(r.budget == nil || selects(r.budget.Spec.Selector.MatchLabels, pod.Labels), "the budget misses the pods")
	expect(r.account == nil || r.account.Name == pod.Spec.ServiceAccountName, "the pods miss their ServiceAccount")
	if r.monitor != nil {
		expect(selects(r.monitor.Spec.Selector.MatchLabels, r.service.Labels), "the ServiceMonitor misses the Service")
		expect(r.monitor.Spec.Endpoints[0].Port == r.service.Spec.Ports[0].Name, "the ServiceMonitor misses the port")
	}
	for _, port := range r.service.Spec.Ports {
		expect(hasPort(port.TargetPort.StrVal), "the container lacks the port "+port.Name)
	}
	for _, probe := range r.probes() {
		expect(probe != nil && hasPort(probe.HTTPGet.Port.StrVal), "a probe or its port is missing")
	}
	for _, mount := range container.VolumeMounts {
		expect(r.volume(mount.Name) != nil, "there is no volume "+mount.Name)
		expect(mount.SubPath == "", "a file mounted by subPath is never updated")
	}
	return faults
}

func (r *release) probes() []*corev1.Probe {
	container := r.container()
	return []*corev1.Probe{container.StartupProbe, container.LivenessProbe, container.ReadinessProbe}
}

func (r *release) volume(name string) *corev1.Volume {
	for _, volume := range r.deployment.Spec.Template.Spec.Volumes {
		if volume.Name == name {
			return &volume
		}
	}
	return nil
}

func TestStrimziAcceptsTheTopicsAndUsers(t *testing.T) {
	var resources []string
	for _, args := range valueSets(t) {
		resources = append(resources, render(t, args...).strimzi...)
	}
	folder := t.TempDir()
	run(t, "mvn", "--batch-mode", "--quiet", "--file", "strimzi/pom.xml", "dependency:copy-dependencies", "-DoutputDirectory="+folder)
	check := func(lines string) error {
		_, err := try("java", "--class-path", filepath.Join(folder, "*"), "strimzi/Check.java", write(t, filepath.Join(folder, "resources"), lines))
		return err
	}
	lines := strings.Join(resources, "\n")
	must(t, check(lines))
	if err := check(strings.ReplaceAll(lines, "patternType", "patternKind")); err == nil || !strings.Contains(err.Error(), "patternKind") {
		t.Errorf("a misspelt field gave %v", err)
	}
}

func TestBadValuesNameTheirCause(t *testing.T) {
	big := write(t, filepath.Join(t.TempDir(), "big"), strings.Repeat("x", 1<<20+1))
	for _, bad := range []struct{ args, cause string }{
		{"--set-json kafka.brokers=[]", "set kafka.brokers"},
		{"--set kafka.brokers={kafka}", "/kafka/brokers/0"},
		{"--set replicaCount=3", "replicaCount"},
		{"--set log.level=loud", "/log/level"},
		{"--set books.existingConfigMap=", "there are no books"},
		{"--set books.files.a=b", "not both"},
		{"--set books.existingConfigMap=,books.files.a=b", "holds no book file"},
		{"--set books.existingConfigMap= --set-file books.files.a=" + big, "at most 1 MiB"},
		{"--set books.paths={book.yaml}", "/books/paths/0"},
		{"--set books.paths={/data/book.yaml}", "nothing is mounted"},
		{"--set kafka.topics.rejected=market.ticks", "the same topic"},
		{"--set kafka.topics.parts=intraval.state", "the same topic"},
		{"--set kafka.sasl.mechanism=PLAIN", "kafka.sasl.secret"},
		{"--set kafka.sasl.secret=login", "kafka.sasl.mechanism"},
		{"--set kafka.sasl.mechanism=OAUTHBEARER", "kafka.sasl.secret"},
		{"--set kafka.sasl.mechanism=AWS_MSK_IAM,kafka.sasl.secret=login", "leave out kafka.sasl.secret"},
		{"--set kafka.sasl.mechanism=AWS_MSK_IAM,kafka.sasl.username=ann", "takes no kafka.sasl.username"},
		{"--set kafka.sasl.awsRegion=eu-west-2", "AWS_MSK_IAM"},
		{"--set kafka.sasl.oauth.tokenURL=https://login.example.com", "OAUTHBEARER"},
		{"--set kafka.sasl.mechanism=OAUTHBEARER,kafka.sasl.secret=login,kafka.sasl.oauth.clientID=a", "oauth.tokenURL"},
		{"--set kafka.sessionTimeout=30", "/kafka/sessionTimeout"},
		{"--set feeds[0].topic=a,kafka.topics.ticks=b", "feeds or kafka.topics.ticks"},
		{"--set feeds[0].topic=intraval.rejected", "the same topic"},
		{"--set feeds[0].topic=a,feeds[0].price=p", "price"},
		{"--set schemaRegistry.secret=login", "schemaRegistry.url"},
		{"--set schemaRegistry.url=https://registry,schemaRegistry.secret=login", "schemaRegistry.authentication"},
		{"--set schemaRegistry.url=https://ann:secret@registry", "/schemaRegistry/url"},
		{"--set serviceAccount.annotations.a=b", "serviceAccount.create"},
		{"--set strimzi.topics.enabled=true", "set strimzi.cluster"},
		{"--set strimzi.cluster=a,strimzi.user.enabled=true,kafka.tls.client.secret=b", "its own credentials"},
		{"--set page.enabled=true", "page.token.secret"},
		{"--set alerts.enabled=true", "serviceMonitor.enabled"},
		{"--set alerts.enabled=true,serviceMonitor.enabled=true,alerts.without={Stale}", "no alert named Stale"},
	} {
		_, err := try(helm, slices.Concat([]string{"template", chart}, valueSets(t)["least"], strings.Fields(bad.args))...)
		if err == nil {
			t.Errorf("%s was accepted", bad.args)
		} else if _, printed, _ := strings.Cut(err.Error(), "\n"); !strings.Contains(printed, bad.cause) {
			t.Errorf("%s: want %q in %s", bad.args, bad.cause, printed)
		}
	}
}

func TestBookFilesKeepEveryByte(t *testing.T) {
	const book, portfolio = "\ufeffname: \"é {{ .Values }}\"\r\n---\n\t \n\n", "\x1f\x8b\x00id;s\xe9gment\r\n\n"
	folder := t.TempDir()
	books := render(t, "--set", "kafka.brokers={kafka:9092}",
		"--set-file", `books.files.book\.yaml=`+write(t, filepath.Join(folder, "book"), book),
		"--set-file", `books.files.contracts\.csv=`+write(t, filepath.Join(folder, "contracts"), portfolio),
	).configMaps["desk-intraval-books"]
	if books.Data["book.yaml"] != book || string(books.BinaryData["contracts.csv"]) != portfolio {
		t.Errorf("got %q and %q", books.Data, books.BinaryData)
	}
}

func TestOnlyANewBookRestartsThePods(t *testing.T) {
	pod := func(files string) corev1.PodTemplateSpec {
		return render(t, "--set", "kafka.brokers={kafka:9092}", "--set-json", "books.files="+files).deployment.Spec.Template
	}
	before := pod(`{"a.yaml": "monday"}`)
	if !reflect.DeepEqual(before, pod(`{"a.yaml": "tuesday", "a.csv": "id"}`)) {
		t.Error("a changed book restarts the pods, though it could roll")
	}
	if reflect.DeepEqual(before, pod(`{"a.yaml": "monday", "b.yaml": "monday"}`)) {
		t.Error("a new book does not restart the pods, so it is never read")
	}
}

func TestThePartsTopicCanBeLeftOut(t *testing.T) {
	for setting, want := range map[string]int{"asked": 6, "null": 5} {
		r := render(t, append(valueSets(t)["strimzi"], "--set", "kafka.topics.parts="+setting)...)
		if len(r.topics) != want {
			t.Errorf("%s: %d KafkaTopics, want %d", setting, len(r.topics), want)
		}
	}
}

func TestChangedFeedsRestartThePods(t *testing.T) {
	pod := func(path string) corev1.PodTemplateSpec {
		return render(t, append(valueSets(t)["least"], "--set", "feeds[0].topic=a,feeds[0].value="+path)...).deployment.Spec.Template
	}
	if reflect.DeepEqual(pod("price"), pod("last")) {
		t.Error("the change is never read")
	}
}

func TestByDefaultNoQuotaThrottlesTheService(t *testing.T) {
	for limit, wantsCount := range map[string]bool{"null": true, "4": false} {
		args := []string{"--values", "testdata/values/least.yaml"}
		if !wantsCount {
			args = append(args, "--set", "resources.limits.cpu="+limit)
		}
		container, isCounted := render(t, args...).container(), false
		for _, variable := range container.Env {
			isCounted = isCounted || variable.Name == "GOMAXPROCS" && variable.ValueFrom.ResourceFieldRef.Resource == "requests.cpu"
		}
		if isCounted != wantsCount || container.Resources.Limits.Cpu().IsZero() != wantsCount {
			t.Errorf("with a limit of %s: got %+v and %+v", limit, container.Resources, container.Env)
		}
	}
}
