import com.fasterxml.jackson.databind.ObjectMapper;
import com.fasterxml.jackson.databind.introspect.Annotated;
import com.fasterxml.jackson.databind.introspect.JacksonAnnotationIntrospector;
import io.strimzi.api.kafka.model.topic.KafkaTopic;
import io.strimzi.api.kafka.model.user.KafkaUser;
import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;

/** Reads a file of resources, a line of JSON each, into the classes that Strimzi generates its schemas from. */
class Check {
    public static void main(String[] args) throws IOException {
        // The classes collect unknown fields through a setter. Without it, such a field is an error.
        ObjectMapper mapper = new ObjectMapper().setAnnotationIntrospector(new JacksonAnnotationIntrospector() {
            @Override
            public Boolean hasAnySetter(Annotated member) {
                return false;
            }
        });
        for (String line : Files.readAllLines(Path.of(args[0]))) {
            Class<?> kind = mapper.readTree(line).get("kind").asText().equals("KafkaUser") ? KafkaUser.class : KafkaTopic.class;
            mapper.readValue(line, kind);
        }
    }
}
