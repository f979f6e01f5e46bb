import java.lang.instrument.ClassFileTransformer;
import java.lang.instrument.Instrumentation;
import java.nio.charset.StandardCharsets;
import java.security.ProtectionDomain;

/** A program that is its own agent. It changes a class as that loads, and again later, as mocking libraries do. */
public class OtherAgent implements ClassFileTransformer {
    static Instrumentation instrumentation;
    static volatile String replacement = "greeting-1";

    static class Target {
        static int uses;

        static String use() {
            uses++; // race A
            return "greeting-0";
        }
    }

    public static void premain(String options, Instrumentation given) {
        instrumentation = given;
        given.addTransformer(new OtherAgent(), true);
    }

    @Override
    public byte[] transform(ClassLoader loader, String name, Class<?> old, ProtectionDomain domain, byte[] bytes) {
        if (!"OtherAgent$Target".equals(name)) {
            return null;
        }
        String text = new String(bytes, StandardCharsets.ISO_8859_1);
        return text.replace("greeting-0", replacement).getBytes(StandardCharsets.ISO_8859_1);
    }

    public static void main(String[] args) throws Exception {
        Threads.check(Target.use().equals("greeting-1"));
        replacement = "greeting-2";
        instrumentation.retransformClasses(Target.class, StringBuilder.class);
        Threads.Action use = () -> Threads.check(Target.use().equals("greeting-2"));
        Threads.inTurn(use, use);
    }
}
