package check

import (
	"path/filepath"
	"strings"
	"testing"

	monitoringv1 "github.com/prometheus-operator/prometheus-operator/pkg/apis/monitoring/v1"
	appsv1 "k8s.io/api/apps/v1"
	corev1 "k8s.io/api/core/v1"
	policyv1 "k8s.io/api/policy/v1"
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"
	"sigs.k8s.io/json"
	"sigs.k8s.io/yaml"
)

const chart = "../helm/intraval"

// release is what the chart renders.
type release struct {
	text       string
	deployment appsv1.Deployment
	service    corev1.Service
	account    *corev1.ServiceAccount
	configMaps map[string]*corev1.ConfigMap
	budget     *policyv1.PodDisruptionBudget
	monitor    *monitoringv1.ServiceMonitor
	rules      *monitoringv1.PrometheusRule
	user       *kafkaUser
	topics     []*kafkaTopic
	strimzi    []string // the user and the topics, as JSON
}

// kafkaUser and kafkaTopic hold what a broker needs. Strimzi's own classes check the rest.
type kafkaUser struct {
	Metadata metav1.ObjectMeta
	Spec     struct {
		Authorization struct {
			ACLs []struct {
				Resource   struct{ Type, Name string }
				Operations []string
			}
		}
	}
}

type kafkaTopic struct {
	Spec struct{ TopicName string }
}

// valueSets returns the arguments for Helm of each file in testdata/values.
func valueSets(t *testing.T) map[string][]string {
	t.Helper()
	files, err := filepath.Glob("testdata/values/*.yaml")
	if len(files) == 0 {
		t.Fatalf("found no values: %v", err)
	}
	sets := map[string][]string{}
	for _, file := range files {
		sets[strings.TrimSuffix(filepath.Base(file), ".yaml")] = []string{"--values", file}
	}
	return sets
}

func render(t *testing.T, args ...string) *release {
	t.Helper()
	return decode(t, run(t, helm, append([]string{"template", "desk", chart, "--namespace", "hedging"}, args...)...))
}

// decode refuses an unknown kind, and a field that is unknown, repeated or of the wrong type.
func decode(t *testing.T, text string) *release {
	t.Helper()
	r := &release{text: text, configMaps: map[string]*corev1.ConfigMap{}}
	for document := range strings.SplitSeq(text, "\n---\n") {
		asJSON, err := yaml.YAMLToJSONStrict([]byte(document))
		must(t, err)
		var header metav1.PartialObjectMetadata
		must(t, yaml.Unmarshal(asJSON, &header))
		var object any
		switch kind := header.APIVersion + " " + header.Kind; kind {
		case "apps/v1 Deployment":
			object = &r.deployment
		case "v1 Service":
			object = &r.service
		case "v1 ServiceAccount":
			object = &r.account
		case "v1 ConfigMap":
			r.configMaps[header.Name] = new(corev1.ConfigMap)
			object = r.configMaps[header.Name]
		case "policy/v1 PodDisruptionBudget":
			object = &r.budget
		case "monitoring.coreos.com/v1 ServiceMonitor":
			object = &r.monitor
		case "monitoring.coreos.com/v1 PrometheusRule":
			object = &r.rules
		case "kafka.strimzi.io/v1 KafkaUser":
			object = &r.user
		case "kafka.strimzi.io/v1 KafkaTopic":
			r.topics = append(r.topics, new(kafkaTopic))
			object = r.topics[len(r.topics)-1]
		default:
			t.Fatalf("there is no schema for %q", kind)
		}
		if header.APIVersion == "kafka.strimzi.io/v1" {
			r.strimzi = append(r.strimzi, string(asJSON))
			must(t, yaml.Unmarshal(asJSON, object))
		} else if faults, err := json.UnmarshalStrict(asJSON, object); err != nil || len(faults) > 0 {
			t.Fatalf("%s %s: %v %v", header.Kind, header.Name, err, faults)
		}
	}
	return r
}

func (r *release) container() corev1.Container { return r.deployment.Spec.Template.Spec.Containers[0] }
